"""Imports run only in the direction of `docs/architecture.md`."""

import ast
import importlib
import pkgutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
OURS = {
    "skna_coeffs": "shared_coeffs",
    "skna_device": "device",
    "skna": "host",
    "skna_sim": "hil",
    "skna_tools": "tools",
}
# A room imports only those after it.
ROOMS = ["reports", "studies", "analysis", "live", "board", "nerve", "heart", "io", "stats", "core"]
# What the host shares with the board. None of it touches hardware.
SHARED = ("dsp", "stages", "refusal", "settings", "link.backlog", "link.protocol", "link.codec", "link.gatt")
BUILT_IN = {"array", "binascii", "bluetooth", "gc", "hashlib", "json", "machine", "micropython", "os", "pyb"}
BUILT_IN |= {"io", "math", "rp2", "select", "stm", "struct", "sys", "time", "vfs"}
FROM_MICROPYTHON_LIB = {"sdcard"}  # only for a card on SPI, and the app says how to install it
FOR_TYPES = {"typing", "collections"}


def imported(package):
    for path in (ROOT / OURS[package] / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path.relative_to(ROOT), alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path} has a relative import"
                yield from ((path.relative_to(ROOT), [*node.module.split("."), alias.name]) for alias in node.names)


def own_modules(path):
    """What a file may import from `skna` without going through a face."""
    if room := room_of(path):
        return {room, "_faces"}
    return {each.stem for each in (ROOT / "host/skna").glob("*.py")} if path.parts[0] == "host" else set()


def room_of(path):
    return path.parts[2] if path.parts[0] == "host" and path.parts[2] in ROOMS else None


@pytest.mark.parametrize("package", OURS)
def test_a_package_imports_only_those_before_it(package):
    later = list(OURS)[list(OURS).index(package) + 1 :]
    found = list(imported(package))
    assert found
    assert [(name, parts) for name, parts in found if parts[0] in later] == []


def test_the_host_takes_only_the_shared_modules_from_the_board():
    taken = {".".join(parts[1:]) for _, parts in imported("skna") if parts[0] == "skna_device"}
    assert [name for name in taken if name and not name.startswith(SHARED)] == []


def test_nothing_reaches_behind_the_face_of_another_room():
    behind = []
    for package in ("skna", "skna_sim", "skna_tools"):
        for path, parts in imported(package):
            if parts[0] == "skna" and parts[1:2] and parts[1] not in own_modules(path):
                face = importlib.import_module(".".join(parts[:2]) if parts[1] in ROOMS else "skna")
                if ".".join(parts).removeprefix(face.__name__ + ".") not in face.__all__:
                    behind.append(f"{path}: {'.'.join(parts)}")
    assert behind == []


def test_a_room_imports_only_those_below_it():
    upward = []
    for path, parts in imported("skna"):
        if parts[0] == "skna" and (room := room_of(path)):
            allowed = {*ROOMS[ROOMS.index(room) :], "_faces"}
            upward += [] if set(parts[1:2]) & allowed else [f"{path}: {'.'.join(parts)}"]
    assert upward == []


@pytest.mark.parametrize("name", ["skna", *(f"skna.{room}" for room in ROOMS)])
def test_a_face_serves_all_that_it_lists_and_no_module_hides_a_name(name):
    face = importlib.import_module(name)
    assert all(getattr(face, each) is not None for each in face.__all__)
    assert not {module.name for module in pkgutil.iter_modules(face.__path__)} & set(face.__all__)


@pytest.mark.parametrize("package", ["skna_coeffs", "skna_device"])
def test_the_board_needs_only_stock_micropython(package):
    assert {parts[0] for _, parts in imported(package)} <= BUILT_IN | FROM_MICROPYTHON_LIB | FOR_TYPES | set(OURS)


def test_the_boards_folders_import_in_no_circle():
    """At run time: what is imported only for its type is indented, and so are the imports of borrowed code."""
    order = ["setup", "boards", "stages", "capture", "drivers", "link", "dsp"]
    for index, folder in enumerate(order):
        sources = "".join(path.read_text("utf-8") for path in (ROOT / "device/skna_device" / folder).rglob("*.py"))
        assert [each for each in order[:index] if f"\nfrom skna_device.{each}" in sources] == []
