"""Imports run only in the direction of `docs/architecture.md`."""

import ast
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
# What the host shares with the board. None of it touches hardware.
SHARED = {"protocol", "chain", "kernels", "beats", "settings", "gatt"}
BUILT_IN = {"array", "binascii", "bluetooth", "gc", "hashlib", "json", "machine", "micropython", "os", "pyb"}
BUILT_IN |= {"math", "select", "struct", "sys", "time", "vfs"}
FOR_TYPES = {"typing", "collections"}


def imported(package):
    for path in (ROOT / OURS[package] / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path.name, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path} has a relative import"
                yield from ((path.name, [*node.module.split("."), alias.name]) for alias in node.names)


@pytest.mark.parametrize("package", OURS)
def test_a_package_imports_only_those_before_it(package):
    later = list(OURS)[list(OURS).index(package) + 1 :]
    found = list(imported(package))
    assert found
    assert [(name, parts) for name, parts in found if parts[0] in later] == []


def test_the_host_takes_only_the_shared_modules_from_the_board():
    assert {parts[1] for _, parts in imported("skna") if parts[0] == "skna_device"} <= SHARED


@pytest.mark.parametrize("package", ["skna_coeffs", "skna_device"])
def test_the_board_needs_only_stock_micropython(package):
    assert {parts[0] for _, parts in imported(package)} <= BUILT_IN | FOR_TYPES | set(OURS)
