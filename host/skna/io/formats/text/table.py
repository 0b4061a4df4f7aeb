"""A text table with its headings understood, before its rows are read."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from skna.io.formats.text import cells, headings, preamble
from skna.io.formats.text.layout import Layout, find_layout, head_lines, is_blank, split


@dataclass(frozen=True)
class TextTable:
    path: Path
    layout: Layout
    labels: list[headings.Label]
    stated: preamble.Stated

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """The cells of each line of data, with its number."""
        return cells.numbered_rows(self.path, self.layout)


def text_table(path: Path) -> TextTable:
    lines = head_lines(path)
    layout = find_layout(path, lines)
    last_rows = [split(line, layout.delimiter) for line in lines[len(layout.preamble) :][-50:] if not is_blank(line)]
    filled = sum(any(row[index : index + 1] != [""] for row in last_rows) for index in range(len(layout.numeric)))
    return TextTable(path, layout, headings.labels_of(path, layout, filled), preamble.parse(layout.preamble))
