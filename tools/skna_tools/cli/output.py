"""What commands print. Results go to stdout and all else to stderr; users' text is never read as markup."""

import contextlib
import json
import math
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any


def printable(text: str) -> str:
    """Without the control characters by which a file could steer the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)


def note(text: str) -> None:
    print(printable(text), file=sys.stderr)


def number(value: float | None, spec: str) -> str:
    return "-" if value is None or math.isnan(value) else format(value, spec)


def table(headings: Sequence[str], rows: Iterable[Sequence[str]], left: Sequence[int] = (0,)) -> None:
    """Columns are right-aligned but for those in `left`. A narrow terminal never cuts a number short."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    shown = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for index, heading in enumerate(headings):
        shown.add_column(heading, justify="left" if index in left else "right")
    for row in rows:
        shown.add_row(*map(printable, row))
    Console(markup=False, emoji=False, highlight=False, width=400).print(shown)


def records(rows: Sequence[Mapping[str, Any]], columns: Sequence[tuple[str, str, str]]) -> None:
    """A table, if there are rows. Each column is a key, a heading and a format; text has the format "s"."""
    if rows:
        cells = [[row[key] if spec == "s" else number(row[key], spec) for key, _, spec in columns] for row in rows]
        texts = [place for place, (_, _, spec) in enumerate(columns) if spec == "s"]
        table([heading for _, heading, _ in columns], cells, left=texts)


def print_json(result: dict[str, Any]) -> None:
    def plain(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: plain(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [plain(item) for item in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    print(json.dumps(plain(result), indent=2))


@contextlib.contextmanager
def progress(label: str, total: float) -> Iterator[Callable[[float], None]]:
    """A bar on stderr, if that is a terminal."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, redirect_stdout=False, disable=not console.is_terminal) as bar:
        task = bar.add_task(label, total=total)
        yield lambda done: bar.advance(task, done)
