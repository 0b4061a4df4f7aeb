"""Whose each variable of a .mat file is.

A setting belongs to the array that it names, as ecg_fs does; or else to all arrays in its struct. A struct that holds
no signal, such as `info` or `header`, counts as part of the struct around it. The file itself is the scope "".
"""

import re
from typing import TypeVar

from skna.io.formats.matlab.variables import Variables, texts

T = TypeVar("T")
_SHORTEST = 64  # beside a longer array, a shorter one is a setting


class Scopes:
    def __init__(self, variables: Variables) -> None:
        numeric = {name: array for name, array in variables.items() if array.dtype.kind != "U"}
        self._numbers = {name: float(array.item()) for name, array in numeric.items() if array.size == 1}
        self._texts = {name: texts(array) for name, array in variables.items() if array.dtype.kind == "U"}
        # With a row for each channel.
        self.tables = {
            name: array.T if len(array) > array.shape[1] else array
            for name, array in numeric.items()
            if array.ndim == 2 and array.size > 1
        }
        self.longest = max(map(self.length, self.tables), default=0)
        fields = {field_of(name) for name in self.tables if self.length(name) == self.longest}
        self.sizeable = [name for name in self.tables if self.length(name) >= _SHORTEST or field_of(name) in fields]
        self._with_signals = {scope for name in self.sizeable for scope in outwards(name)}

    def length(self, name: str) -> int:
        return self.tables[name].shape[1]

    def numbers(self, meaning: str, scope: str) -> list[float]:
        """Those whose name matches `meaning`, and that belong to this struct or array."""
        return self._settings(self._numbers, meaning, scope)

    def texts(self, meaning: str, scope: str) -> list[list[str]]:
        return self._settings(self._texts, meaning, scope)

    def _settings(self, among: dict[str, T], meaning: str, scope: str) -> list[T]:
        if scope in self.tables:
            own = re.escape(_key(scope))
            meaning, scope = f"{own}({meaning})|({meaning}){own}", struct_of(scope)
        matches = re.compile(meaning).fullmatch
        return [value for name, value in among.items() if matches(_key(name)) and self._owner(name) == scope]

    def _owner(self, name: str) -> str:
        return next((scope for scope in outwards(struct_of(name)) if scope in self._with_signals), "")


def struct_of(name: str) -> str:
    return name.rpartition(".")[0]


def field_of(name: str) -> str:
    return name.rpartition(".")[2]


def outwards(name: str) -> list[str]:
    """The name, and each struct around it."""
    return [name, *outwards(struct_of(name))] if name else [""]


def is_within(name: str, scope: str) -> bool:
    return scope in outwards(name)


def _key(name: str) -> str:
    return field_of(name).lower().replace("_", "")
