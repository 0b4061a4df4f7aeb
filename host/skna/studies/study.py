"""A finished study, as its tables and its report show it."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd

from skna.studies.cohort import REFERENCE, Cohort
from skna.studies.conclusion import Conclusion, conclude
from skna.studies.costs import ArmFacts
from skna.studies.primary import find_primary
from skna.studies.results import Row
from skna.studies.statistics import TABLES, StudyOptions

STUDY_TABLES = ("indices", "findings", *TABLES)
_SUMMARY = {
    "verdicts": ("index", "contrast", "arm", "verdict", "auc", "reference_auc", "difference", "low", "high", "reason"),
    "effects": ("index", "contrast", "arm", "subjects", "higher", "lower", "cohens_d", "auc", "p", "confounded"),
    "conditions": (
        "condition",
        "subjects",
        "heart_rate_bpm",
        "muscle_level",
        "muscle_share",
        "line_share",
        "motion_share",
    ),
}
_WHEN_EMPTY = _SUMMARY | {"findings": ("subject", "file", "channel", "code", "severity", "text")}


@dataclass(frozen=True)
class Study:
    title: str
    indices: pd.DataFrame  # a row for each segment, arm and index
    cohort: Cohort
    tables: dict[str, list[Row]]  # of statistics
    arms: Sequence[ArmFacts]
    options: StudyOptions
    provenance: dict[str, Any]
    problems: list[str]
    files: int = 0
    cached: int = 0
    failed: Sequence[str] = ()
    scaling: str = ""  # a remark on how it was normalized

    @functools.cached_property
    def conclusion(self) -> Conclusion:
        primary = find_primary(self.cohort, self.options.primary)
        remarks = [*filter(None, [self.scaling]), *self._of_the_files()]
        if self._needs_raw_samples(primary.name):
            remarks.append("For this index a board must send its raw samples (skna record --raw).")
        reference_hz = next((arm.rate_hz for arm in self.arms if arm.name == REFERENCE), 0)
        return conclude(self.cohort, primary, self.tables, self.options.margin, reference_hz, remarks)

    def _of_the_files(self) -> Iterator[str]:
        """The problems that nobody should have to look for."""
        if self.failed:
            yield f"{len(self.failed)} of {self.files} files could not be used."
        if unfit := {(row["subject"], row["file"]) for row in self.tables["findings"] if row["severity"] == "unfit"}:
            yield f"The statistics include files that are unfit for SKNA: {len(unfit)} of {self.files}."

    def _needs_raw_samples(self, name: str) -> bool:
        """A board finds its own beats, so the heart's indices do not."""
        base, rows = name.partition(" ")[0], self.indices
        on_boards = rows[(rows["index"] == base) & rows["arm"].str.startswith("board")]
        return "host" in set(on_boards.get("computed_by", ())) and not base.startswith(("heart_", "pdm_"))

    def rows(self, table: str) -> Iterator[tuple[object, ...]]:
        """Of any of `STUDY_TABLES`. The first names the columns."""
        if table == "indices":
            yield tuple(self.indices.columns)
            yield from self.indices.itertuples(index=False, name=None)
            return
        rows = self.tables[table]
        columns = tuple(rows[0]) if rows else _WHEN_EMPTY.get(table, ("index", "arm"))
        yield columns
        yield from (tuple(row[column] for column in columns) for row in rows)

    def summary(self) -> dict[str, Any]:
        """What `skna study --json` prints, with None for NaN."""
        arms = [each.name for each in self.arms]
        design = {"synthetic": self.options.synthetic, "control": self.options.control, "arms": arms}
        files = {"files": self.files, "cached": self.cached, "failed": list(self.failed), "problems": self.problems}
        answer = {name: [_briefly(row, columns) for row in self.tables[name]] for name, columns in _SUMMARY.items()}
        return {"conclusion": asdict(self.conclusion)} | design | files | answer


def _briefly(row: Row, columns: Sequence[str]) -> Row:
    return {column: None if pd.isna(row[column]) else row[column] for column in columns}
