"""The colours of every page."""

INK, ACCENT, PALE, GREY = "#1f4e79", "#e8820c", "#dce9f5", "#8894a2"
# To tell conditions apart, also for the colour-blind. Ref: Okabe and Ito, "Color Universal Design".
SERIES = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"
