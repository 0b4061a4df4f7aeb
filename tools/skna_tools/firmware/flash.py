"""Install the app on a board, in an order that running it again can always mend."""

import datetime
import itertools
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from skna.core import SknaError, warn
from skna.live import Bench, LinkLost, SerialLink, make_key, save_key
from skna_device.boards import config, known
from skna_device.link import gatt
from skna_device.refusal import Refusal
from skna_tools.firmware import bundle, repl

OLDEST_MICROPYTHON = (1, 26)
_MPY_FORMAT = 0x306  # version 6.3


@dataclass(frozen=True)
class Target:
    board: str
    arch: str
    micropython: str


@dataclass(frozen=True)
class Flashed:
    target: Target
    written: int
    unchanged: int
    backups: list[str]
    ble_name: str
    key_file: Path


def identify(machine: str, version: tuple[int, ...], mpy: int, settings: dict[str, object]) -> Target:
    try:
        name = known.identify(machine) or settings.get("board")
    except Refusal as refusal:
        raise SknaError(str(refusal)) from refusal
    shown = ".".join(map(str, version))
    if not isinstance(name, str):
        raise SknaError(
            f"'{machine}' is not a known board. Use one of {', '.join(known.MACHINES)}; or name the nearest as "
            '"board" in a file for --config.'
        )
    if version < OLDEST_MICROPYTHON or mpy & 0x3FF != _MPY_FORMAT:
        raise SknaError(f"The board has MicroPython {shown}, which cannot load this app. Install 1.26 to 1.29.")
    arch = bundle.ARCHES.get(mpy >> 10 & 0xF)
    if not arch:
        raise SknaError("This build of MicroPython cannot run native code. Install the stock one for the board.")
    return Target(name, arch, shown)


def flash(
    port: str,
    config_file: Path | None = None,
    new_key: bool = False,
    progress: Callable[[float], None] = lambda share: None,
) -> Flashed:
    """`progress` gets the share of the whole that was just done."""
    new_config = config_file.read_bytes().removeprefix(b"\xef\xbb\xbf") if config_file else None
    settings = _parse(new_config)
    with repl.opened(port) as board:
        if new_config is None:
            settings = _parse(board.read(config.FILE))
        facts = "sys.implementation._machine, sys.implementation.version[:3], getattr(sys.implementation, '_mpy', 0)"
        machine, version, mpy = board.evaluate(facts)
        target = identify(machine, version, mpy, settings)
        files = {f"lib/{name}": content for name, content in bundle.library(target.board, target.arch).items()}

        # With no main.py, a board that loses power from here on comes up at the REPL.
        backups = _set_aside(board, "main.py", bundle.MAIN.read_bytes())
        if new_config is not None:
            backups += _back_up(board, config.FILE, new_config)
            board.write(config.FILE, new_config)
        _remove_stale(board, set(files))
        written = 0
        for path, content in files.items():
            if not board.holds(path, content):
                board.write(path, content)
                written += 1
            progress(1 / len(files))
        board_id = board.evaluate("binascii.hexlify(machine.unique_id()).decode()")
        key_file = _share_key(board, board_id, new_key)
        utc = datetime.datetime.now(datetime.UTC)
        clock = (*utc.timetuple()[:3], utc.isoweekday(), *utc.timetuple()[3:6], 0)
        board.evaluate(f"machine.RTC().datetime({clock})")
        board.write("main.py", bundle.MAIN.read_bytes())
        board.restart()
    _verify(port)
    return Flashed(target, written, len(files) - written, backups, gatt.name_of(board_id), key_file)


def _remove_stale(board: repl.Repl, wanted: set[str]) -> None:
    """What another release or layout left in the app's packages. A user's own profiles stay."""
    for package in bundle.PACKAGES:
        for stale in set(board.files(f"lib/{package}")) - wanted:
            if stale.endswith((".mpy", ".py", "/NOTICE.txt")):
                board.remove(stale)
        board.remove_empty_folders(f"lib/{package}")


def _verify(port: str) -> None:
    """This also ends the log that the restart began, and sets the clock chip."""
    with Bench(SerialLink(port)) as bench:
        try:
            status = bench.request("status")
        except LinkLost:  # another program, such as a modem manager, may have the port for a moment
            bench.disconnect()
            time.sleep(1)
            status = bench.request("status")
        bench.request("stop")
        faults = [status.get("card_fault"), _set_clock_chip(bench)]
        for fault in filter(None, faults):
            warn(fault)
        if not bench.request("selftest")["kernels_ok"]:
            raise SknaError("The app's kernels fail their self-test on this board. Install a released MicroPython.")


def _set_clock_chip(bench: Bench) -> str | None:
    """Return what is wrong with it, if the board has one."""
    if "clock" not in bench.client.hello["sensors"]:
        return None
    nearest_second = datetime.datetime.now(datetime.UTC) + datetime.timedelta(seconds=0.5)
    fault: str | None = bench.request("clock", utc=nearest_second.timetuple()[:6])["clock_fault"]
    return fault


def _share_key(board: repl.Repl, board_id: str, new_key: bool) -> Path:
    """A key that the board has is kept, so that each computer that flashes it can use it."""
    key = (None if new_key else gatt.parse_key(board.read(gatt.KEY_FILE) or b"")) or make_key()
    content = gatt.key_text(key).encode()
    if not board.holds(gatt.KEY_FILE, content):
        board.write(gatt.KEY_FILE, content)
    return save_key(board_id, key)


def _parse(content: bytes | None) -> dict[str, object]:
    try:
        return {} if content is None else config.parse(content.decode(errors="replace"))
    except Refusal as refusal:
        raise SknaError(str(refusal)) from refusal


def _set_aside(board: repl.Repl, path: str, ours: bytes) -> list[str]:
    backups = _back_up(board, path, ours)
    if backups or board.holds(path, ours):
        board.remove(path)
    return backups


def _back_up(board: repl.Repl, path: str, replacement: bytes) -> list[str]:
    """Copy a file that is about to be lost to the first free name, unless an earlier copy has the same content."""
    content = board.read(path)
    if content in (None, replacement):
        return []
    assert content is not None
    names = (f"{path}.{number}.bak" for number in itertools.count(1))
    name = next(name for name in names if board.read(name) in (None, content))
    board.write(name, content)
    return [name]
