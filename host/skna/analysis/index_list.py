"""The indices of a segment, in a tenth of a list's memory: a day has a million, and most differ only in value."""

import functools
from array import array
from collections.abc import Iterator, MutableSequence
from typing import Any

from skna.analysis.indices import Index


class IndexList(MutableSequence[Index]):
    __slots__ = ("_kinds", "_values")

    def __init__(self) -> None:
        self._kinds: list[Index] = []
        self._values = array("d")

    def __len__(self) -> int:
        return len(self._kinds)

    def __iter__(self) -> Iterator[Index]:
        for kind, value in zip(self._kinds, self._values, strict=True):
            yield Index(kind.envelope, kind.name, value, kind.unit, kind.note, kind.m, kind.r)

    def __getitem__(self, place: Any) -> Any:
        return list(self)[place]

    def __setitem__(self, place: Any, value: Any) -> None:
        changed = list(self)
        changed[place] = value
        del self[:]
        self.extend(changed)

    def __delitem__(self, place: int | slice) -> None:
        del self._kinds[place], self._values[place]

    def insert(self, place: int, index: Index) -> None:
        self._kinds.insert(place, _kind(index.envelope, index.name, index.unit, index.note, index.m, index.r))
        self._values.insert(place, index.value)


@functools.lru_cache(maxsize=4096)
def _kind(envelope: str, name: str, unit: str, note: str, m: int | None, r: float | None) -> Index:
    return Index(envelope, name, 0, unit, note, m, r)
