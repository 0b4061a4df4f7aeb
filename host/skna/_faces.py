"""A face loads each of its names on first use: SciPy and pandas take a second, and a command must answer at once."""

import ast
import importlib
import sys
from collections.abc import Callable
from typing import Any


def lazy_face(package: str) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A module's `__getattr__` and `__dir__`, which serve what it imports under `if TYPE_CHECKING`."""
    face = sys.modules[package]
    homes = _homes(face.__loader__.get_source(package))  # type: ignore[union-attr]

    def load(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(importlib.import_module(homes[name]), name)

    return load, lambda: list(face.__all__)


def _homes(source: str) -> dict[str, str]:
    """The module that each name comes from."""
    (guard,) = (node for node in ast.parse(source).body if isinstance(node, ast.If))
    imports = [node for node in guard.body if isinstance(node, ast.ImportFrom)]
    return {alias.name: str(node.module) for node in imports for alias in node.names}
