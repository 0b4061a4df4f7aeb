"""The board's file systems: stands in for `vfs`, and wraps `open` for a card that can fail."""

import builtins

from skna_sim.onboard import system, wiring, world

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_EIO, _ENODEV, _ENOSPC = 5, 19, 28
_WRITE_NS, _BYTE_NS, _FLUSH_NS = 1_000_000, 1000, 10_000_000  # guesses, for a card on SPI
_open: "Any" = builtins.open
_card: "str | None" = world.options.get("card")

# A Pyboard D's card is in its slot, unless the option `card_on_spi` says otherwise. Writing to the slot masks the
# pins' interrupts before MicroPython 1.29, and after that if the card is shared over USB. Ref: ports/stm32/sdcard.c.
in_slot = bool(_card) and world.options["board"] == "pyboard_d" and not world.options.get("card_on_spi")
_masks = in_slot and (tuple(system.implementation.version[:2]) < (1, 29) or world.options.get("card_shared", False))

pulled = full = blank = False
stall_ns = 0  # of the next write


class _CardFile:
    """As on FAT, what was written since the last flush is lost with the power."""

    def __init__(self, file: "Any") -> None:
        self._file = file
        self._waiting: list[bytes] = []  # in pieces, since the heap may have no room for a second's data in one

    def write(self, data: bytes) -> int:
        global stall_ns
        duration, stall_ns = _WRITE_NS + len(data) * _BYTE_NS + stall_ns, 0
        self._work(duration)
        if full:
            raise OSError(_ENOSPC, "ENOSPC")
        self._waiting.append(bytes(data))
        return len(data)

    def flush(self) -> None:
        self._work(_FLUSH_NS)
        for piece in self._waiting:
            self._file.write(piece)
        self._file.flush()
        self._waiting.clear()

    def close(self) -> None:
        self.flush()
        self._file.close()

    def _work(self, duration: int) -> None:
        if _masks:
            wiring.mask(True)
        world.spend(300_000_000 if pulled else duration)  # a driver waits for a missing card
        if _masks:
            wiring.mask(False)
        if pulled:
            raise OSError(_EIO, "EIO")


class VfsFat:
    def __init__(self, _card: object) -> None:
        pass


def mount(_system: "VfsFat | None" = None, folder: "str | None" = None) -> "list[tuple[None, str]]":
    """The option `card` is a folder that boot.py has mounted. Any that the app mounts must exist on the host."""
    global _card
    if folder and blank:
        raise OSError(_ENODEV, "ENODEV")
    _card = folder or _card
    return [(None, path) for path in ("/" if wiring.port == "rp2" else "/flash", _card) if path]


def _open_on_board(path: str, mode: str = "r", *more: "Any", **named: "Any") -> "Any":
    file = _open(path, mode, *more, **named)
    if "r" in mode:
        return file
    if _card and path.startswith(_card):
        return _CardFile(file)
    if wiring.is_capturing():
        world.violate("the internal flash was written while streaming")
    return file


def install() -> None:
    builtins.open = _open_on_board  # type: ignore[assignment]
