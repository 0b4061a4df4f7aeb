"""What the results of `analyze` and `run_study` share: tables by name, a folder to save, and a view in notebooks."""

import abc
import html
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from skna.io import as_frame, check_folder, write_csv

if TYPE_CHECKING:
    import pandas as pd

PAGE = "report.html"
Table = Callable[[], Iterable[tuple[object, ...]]]  # gives its rows, of which the first names the columns


def file_names(tables: Iterable[str]) -> list[str]:
    return [PAGE, *(f"{name}.csv" for name in tables)]


class Result(abc.ABC):
    """A table becomes a DataFrame when it is first asked for. Changing that changes nothing that is saved."""

    def __init__(self, tables: Mapping[str, Table], summary: dict[str, Any], inputs: Sequence[Path]) -> None:
        self.summary = summary
        self._tables = tables
        self._inputs = [path.absolute() for path in inputs]

    def __getattr__(self, name: str) -> "pd.DataFrame":
        tables = vars(self).get("_tables", {})
        if name not in tables:
            raise AttributeError(f"There is no table '{name}'. There are: {', '.join(tables)}.")
        setattr(self, name, frame := as_frame(tables[name]()))
        return frame

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self._tables})

    def save(self, folder: str | os.PathLike[str], force: bool = False) -> Path:
        """Write `report.html`, and each table as CSV.

        Parameters
        ----------
        folder : path
            It is made if need be.
        force : bool
            Replace files that exist. Without it, nothing is written if one does.

        Returns
        -------
        Path
            That of the page.
        """
        folder = Path(folder)
        check_folder(folder, file_names(self._tables), force, self._inputs)
        # An empty table is written too, so that none from an earlier run stays beside this page.
        for name, rows in self._tables.items():
            write_csv(rows(), folder / f"{name}.csv")
        self._write_page(folder / PAGE)
        return folder / PAGE

    def __repr__(self) -> str:
        parts = [part if isinstance(part, str) else part.to_string(index=False) for part in self._brief()]
        return "\n".join([*parts, self._contents()])

    def _repr_html_(self) -> str:
        parts = [*self._brief(), self._contents()]
        return "".join(f"<p>{html.escape(p)}</p>" if isinstance(p, str) else p.to_html(index=False) for p in parts)

    def _contents(self) -> str:
        return f"Tables: {', '.join(self._tables)}. Write them and the report with .save(folder)."

    @abc.abstractmethod
    def _write_page(self, path: Path) -> None: ...

    @abc.abstractmethod
    def _brief(self) -> "list[str | pd.DataFrame]":
        """The sentences and small tables that stand for it on a screen."""
