"""Amplitudes on each subject's own scale, and which statistics may use them.

A segment that helps to set a scale looks better on it than a new one would. A baseline divided by itself is exactly 1,
so that any rise at all would separate the task from it perfectly. No verdict rests on such a value.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from skna.studies.manifest import Row
from skna.studies.remarks import some_of

_AMPLITUDE = r"^((?:iskna|tvskna\d+)\w*)_(?:max|mean|sd)$"
_UNITS = {"variance": "SD", "baseline": "baseline"}
_LEAST_WITH_A_SPARE = 0.75  # of the subjects, for the statistics to do without the segments that set the scales


@dataclass(frozen=True)
class Scaling:
    """The table is like the measured one, but for its amplitudes. Without one, all statistics are as measured."""

    table: pd.DataFrame | None = None
    judged: bool = False  # the verdicts may rest on it too
    remark: str = ""  # for the conclusion
    problems: Sequence[str] = ()


AS_MEASURED = Scaling()


def normalize(table: pd.DataFrame, rows: Sequence[Row], method: str, control: str) -> Scaling:
    """Replaces the column `band_sd` of `table` by `normalized`."""
    band_sds = table.pop("band_sd")
    table["normalized"] = math.nan
    if method == "none":
        return AS_MEASURED
    envelopes = table["index"].str.extract(_AMPLITUDE)[0]
    if envelopes.isna().all():
        return Scaling(problems=["--normalize changes nothing: the files give no amplitude of SKNA."])
    rows = [row for row in rows if row.number in table["segment"].array]
    setters = _scale_setters(rows, control)
    scales = band_sds if method == "variance" else _means_of(table["segment"].map(setters), envelopes, table)
    table["normalized"] = table["value"] / scales.where(envelopes.notna() & (scales > 0))
    scaled = table.copy()
    scaled.loc[envelopes.notna(), "value"] = table["normalized"]
    scaled.loc[envelopes.notna(), "unit"] = _UNITS[method]
    if method == "variance":
        remark = (
            "Effects are at each recording's unit variance. The verdicts are of the values as measured, since the "
            "task itself sets that scale, which would flatter them."
        )
        return Scaling(scaled, False, remark, _of_files_with_one_condition(rows))
    scaled.loc[envelopes.notna() & table["segment"].isin(setters.values()), "value"] = math.nan
    return _without_the_setters(scaled, rows, setters, control)


def _scale_setters(rows: Sequence[Row], control: str) -> dict[int, int]:
    """For each row, its subject's first control row: in the same file if there is one."""
    first: dict[tuple[object, ...], int] = {}
    for row in (each for each in rows if each.condition == control):
        first.setdefault((row.subject, row.channel, row.file), row.number)
        first.setdefault((row.subject, row.channel), row.number)
    return {
        row.number: setter
        for row in rows
        if (setter := first.get((row.subject, row.channel, row.file), first.get((row.subject, row.channel))))
        is not None
    }


def _means_of(segments: pd.Series, envelopes: pd.Series, table: pd.DataFrame) -> pd.Series:
    """For each row of the table, the mean of its envelope in its arm, in another segment."""
    means = table[table["index"] == envelopes + "_mean"].set_index(["segment", "arm", "index"])["value"].to_dict()
    keys = zip(segments, table["arm"], envelopes + "_mean", strict=True)
    return pd.Series([means.get(key, math.nan) for key in keys], table.index)


def _without_the_setters(scaled: pd.DataFrame, rows: Sequence[Row], setters: dict[int, int], control: str) -> Scaling:
    subjects = {row.subject for row in rows}
    with_a_spare = {row.subject for row in rows if row.condition == control and setters[row.number] != row.number}
    if len(with_a_spare) < _LEAST_WITH_A_SPARE * len(subjects):
        remark = (
            f"The statistics are not normalized: {len(subjects - with_a_spare)} of {len(subjects)} subjects have no "
            f"second segment of {control} to judge by, once the first has set the scale."
        )
        return Scaling(remark=remark, problems=[f"{remark} indices.csv has the normalized values all the same."])
    remark = f"Amplitudes are multiples of each subject's first segment of {control}, which is itself left out."
    lacking = sorted({row.subject for row in rows if row.number not in setters})
    problem = f"Subjects {some_of(lacking)} have no {control} to normalize to, so their amplitudes are left out."
    return Scaling(scaled, True, remark, [problem] * bool(lacking))


def _of_files_with_one_condition(rows: Sequence[Row]) -> list[str]:
    conditions = defaultdict(set)
    for row in rows:
        conditions[row.file].add(row.condition)
    names = [file.name for file, own in conditions.items() if len(own) == 1]
    problem = (
        f"{some_of(names)}: Each holds one condition, so unit variance takes the condition's effect out of its mean. "
        "Use --normalize baseline, or none."
    )
    return [problem] * bool(names)
