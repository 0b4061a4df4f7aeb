"""Where a study's statistics gather, as the rows of its tables."""

import contextlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from skna.core import SknaError

Row = dict[str, Any]


@dataclass
class Results:
    tables: dict[str, list[Row]] = field(default_factory=lambda: defaultdict(list))

    def add(self, table: str, *parts: Row, **more: Any) -> None:
        self.tables[table].append({name: value for part in (*parts, more) for name, value in part.items()})

    def leave_out(self, what: str, reason: str, where: Row | None = None) -> None:
        self.add("left_out", {"what": what, "index": "", "contrast": "", "arm": ""}, where or {}, reason=reason)

    @contextlib.contextmanager
    def attempt(self, what: str, where: Row) -> Iterator[None]:
        try:
            yield
        except SknaError as error:
            self.leave_out(what, str(error), where)
