"""Units, as files spell them and as users give them."""

import re
import unicodedata

from skna.core import SknaError

COUNTS = "counts"
STANDARD_GRAVITY = 9.80665  # m/s²
HOW_TO_GIVE = "--unit V, mV or uV (or the size of one step, as in --unit 0.5uV; or counts, if that is not known)"
_PREFIXES = {
    1e6: "",
    1e3: "m|mill?i|м",
    # The micro sign also as it comes out of a wrong code page: UTF-8, DOS and Shift JIS as Windows-1252, or lost.
    1.0: "u|μ|mu|mc|mi[ck]ro|мк|âμ|î1⁄4|æ|[\x83ƒ]ê|[?\ufffd]{1,2}",
    1e-3: "n|nano",
}
_VOLTAGES = {size: re.compile(f"({prefix})[ _-]?(v|volts?|в)") for size, prefix in _PREFIXES.items()}
_SECONDS = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["ms", "msec", "msecs", "millisec", "millis", "millisecond", "milliseconds"], 1e-3),
    **dict.fromkeys(["us", "μs", "usec", "μsec", "microsec", "micros", "microsecond", "microseconds"], 1e-6),
    **dict.fromkeys(["ns", "nanoseconds"], 1e-9),
    **dict.fromkeys(["min", "mins", "minute", "minutes"], 60.0),
    **dict.fromkeys(["hrs", "hour", "hours"], 3600.0),
}
_ACCELERATIONS = {
    1.0: re.compile(r"g|g's|gn|g-?force"),
    1e-3: re.compile(r"mg|milli-?g"),
    1 / STANDARD_GRAVITY: re.compile(
        r"m ?/ ?\(?s(ec)?(\^?2|/s)|m[ .*·]?s\^?[-−]2|met(er|re)s?[ _]per[ _]second[ _]squared"
    ),
}
_UNSCALED = re.compile(r"counts?|adu|adc|lsb|bits?|raw|a\.?u\.?|arb(itrary)?\.?( units?)?|no[ _]?units?|n/?a|none")
_OTHER = re.compile(
    r"[kmcμun]?(s|g|m|l|n|pa|hz|ohms?|ω|siemens)|%|bpm|rpm|mmhg|cmh2o|(°|deg(rees?)? ?)[cf]?|rad|dps|lux|ticks|samples?"
)
_STEP = re.compile(r"(?![1-9]\d{0,2},\d{3}(?!\d))((?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d{1,2})?) ?(\D+)")


def _plain(unit: str) -> str:
    """NFKC turns the micro sign into mu, and full-width letters into plain ones."""
    return unicodedata.normalize("NFKC", unit).casefold().strip(" \0()[]'*").removesuffix(".")


def microvolts_per(unit: str) -> float | None:
    """The size of a unit of voltage, or None for any other unit."""
    plain = _plain(unit)
    return next((size for size, spelling in _VOLTAGES.items() if spelling.fullmatch(plain)), None)


def seconds_per(unit: str) -> float | None:
    return _SECONDS.get(_plain(unit))


def g_per(unit: str) -> float | None:
    """The size of a unit of acceleration, or None for any other unit."""
    plain = _plain(unit)
    return next((size for size, spelling in _ACCELERATIONS.items() if spelling.fullmatch(plain)), None)


def is_unscaled(unit: str) -> bool:
    """Whether it only says that the size of a step is not known."""
    return bool(_UNSCALED.fullmatch(_plain(unit)))


def is_unit(text: str) -> bool:
    """Whether it is a unit that we know, or is made of such, as L/min and m/(s^2) are."""
    parts = [re.sub(r"\^?-?[23]$", "", part.strip("() ")) for part in re.split("[/*·]", _plain(text))]
    return is_unscaled(text) or all(microvolts_per(p) or seconds_per(p) or _OTHER.fullmatch(p) for p in parts)


def given_microvolts(unit: str) -> float | None:
    """What 1 in a file stands for, by a user's word: "mV", or a step such as "0.5 uV". None for counts."""
    plain = _plain(unit)
    if plain == COUNTS:
        return None
    step = _STEP.fullmatch(plain)
    factor, name = (float(step[1].replace(",", ".")), step[2]) if step else (1.0, plain)
    if size := factor * (microvolts_per(name) or 0):
        return size
    raise SknaError(
        f"'{unit}' is not a unit of voltage. Use V, mV or uV; the size of one step, as in 0.5uV; or counts."
    )
