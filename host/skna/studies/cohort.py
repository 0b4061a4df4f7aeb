"""The tidy table as arrays for the statistics."""

import functools
import itertools
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from skna.core import Floats, SknaError
from skna.stats import varies
from skna.studies.results import Results

Bools = NDArray[np.bool_]
Ints = NDArray[np.integer]
REFERENCE = "reference"
COVARIATE = "covariate_"
# Shown first. They are fixed beforehand, since the best-looking ones would flatter.
LEADING_INDICES = (
    "iskna_heart_free_mean",
    "tvskna1_heart_free_mean",
    "iskna_mean",
    "tvskna1_mean",
    "iskna_sd",
    "tvskna1_sd",
    "heart_mean_rr_ms",
    "heart_rmssd_ms",
    "heart_lf_hf",
)
_CELL = ("arm", "m", "r", "place", "value")
PAIN_GROUPS = ("NP", "CSP−", "CSP+")  # Kong et al.: no pain, and pain below or from the clinical threshold


@dataclass(frozen=True)
class Contrast:
    name: str
    control: Bools  # like every array here, over all the study's segments
    task: Bools

    def rows(self, *measures: Floats) -> Bools:
        """The segments of either group that have every measure."""
        rows = (self.control | self.task) & np.isfinite(measures).all(axis=0)
        if not (rows & self.control).any() or not (rows & self.task).any():
            raise SknaError("one of the two groups has no value")
        return rows


@dataclass(frozen=True)
class Grouping:
    name: str
    levels: list[str]
    codes: Ints  # -1 for a segment in no group

    @property
    def pairs(self) -> list[tuple[int, int]]:
        """Of the levels that occur."""
        return list(itertools.combinations(np.unique(self.codes[self.codes >= 0]).tolist(), 2))

    @property
    def all_contrasts(self) -> list[Contrast]:
        return [self.contrast(*pair) for pair in self.pairs]

    def contrast(self, first: int, second: int) -> Contrast:
        return Contrast(f"{self.levels[second]} vs {self.levels[first]}", self.codes == first, self.codes == second)


@dataclass(frozen=True)
class CohortIndex:
    name: str  # with the channel where channels are kept apart
    base: str
    unit: str
    arms: dict[str, Floats]  # NaN where a segment has no value
    sweep: dict[str, dict[tuple[float, float], Floats]]  # by arm, then by m and r


@dataclass(frozen=True)
class Cohort:
    subjects: Ints
    conditions: Grouping  # the control is level 0
    pain: Floats
    covariates: dict[str, pd.Series]
    indices: list[CohortIndex]
    arms: list[str]

    @property
    def contrasts(self) -> list[Contrast]:
        return [self.conditions.contrast(0, level) for level in range(1, len(self.conditions.levels))]

    @functools.cached_property
    def by_name(self) -> dict[str, CohortIndex]:
        return {index.name: index for index in self.indices}

    def pain_groups(self, threshold: float) -> Grouping:
        codes = np.select([self.pain == 0, self.pain >= threshold, self.pain > 0], [0, 2, 1], -1)
        return Grouping("pain group", list(PAIN_GROUPS), codes)


def arrange(table: pd.DataFrame, control: str | None, results: Results) -> Cohort:
    segments = table.drop_duplicates("segment").sort_values("segment").set_index("segment")
    present = list(segments["condition"].astype(str).unique())
    declared = (
        table["condition"].cat.categories if isinstance(table["condition"].dtype, pd.CategoricalDtype) else present
    )
    names = [str(name) for name in declared]
    if control is not None and control not in names:
        raise SknaError(f"No segment has the control condition '{control}'. Choose one of: {', '.join(names)}.")
    # A control whose files all failed stays the control: no other condition takes its place unasked.
    first = names[:1] if control is None else [control]
    levels = first + [name for name in names if name in present and name not in first]
    codes = np.array([levels.index(name) for name in segments["condition"].astype(str)], dtype=int)
    arms = sorted(map(str, table["arm"].unique()), key=lambda arm: arm != REFERENCE)
    m_and_r = {name: table[name].astype(float).fillna(0).round(6) for name in ("m", "r")}
    table = table.assign(place=segments.index.get_indexer(table["segment"]), **m_and_r)
    indices = []
    for base, rows in table.groupby("index", sort=False, observed=True):
        parts = rows.groupby("channel", sort=False, observed=True) if _has_channels(rows) else [(None, rows)]
        for channel, part in parts:
            name = str(base) if channel is None else f"{base} [{channel}]"
            with results.attempt("Every statistic", {"index": name}):
                indices.append(_index(name, str(base), part, arms, len(segments)))
    return Cohort(
        pd.factorize(segments["subject"], sort=True)[0],
        Grouping("condition", levels, codes),
        segments["pain"].to_numpy(float, na_value=np.nan),
        {name.removeprefix(COVARIATE): segments[name] for name in segments if name.startswith(COVARIATE)},
        indices,
        arms,
    )


def _has_channels(rows: pd.DataFrame) -> bool:
    """Whether the channels are different leads, and not one lead that the files name differently."""
    if rows["channel"].nunique() < 2:
        return False

    def counts(by: list[str], of: str) -> pd.Series:
        return rows.groupby(by, observed=True)[of].nunique()

    if counts(["segment", "arm"], "channel").max() > 1:
        return True
    return counts(["subject", "condition"], "channel").max() > 1 and counts(["channel"], "subject").max() > 1


def _index(name: str, base: str, rows: pd.DataFrame, arms: list[str], count: int) -> CohortIndex:
    rows = rows[np.isfinite(rows["value"].to_numpy(float, na_value=np.nan))]
    if rows.empty:
        raise SknaError("the index has no value")
    units = sorted(set(rows["unit"].fillna("").astype(str)))
    if len(units) > 1:
        raise SknaError(f"the files differ in unit ({', '.join(units)}); give each its unit in the manifest")
    found: dict[str, dict[tuple[float, float], Floats]] = {arm: {} for arm in arms}
    for arm, m, r, place, value in zip(*(rows[name].tolist() for name in _CELL), strict=True):
        if (m, r) not in found[arm]:
            found[arm][m, r] = np.full(count, np.nan)
        found[arm][m, r][place] = value
    pairs = sorted({pair for each in found.values() for pair in each})
    usual = (2.0, 0.2) if (2.0, 0.2) in pairs else pairs[0]
    if usual not in ((2.0, 0.2), (0.0, 0.0)):
        name = f"{name} (m = {usual[0]:g}, r = {usual[1]:g})"
    chosen = {arm: each[usual] for arm, each in found.items() if usual in each}
    if not any(varies(values[np.isfinite(values)]) for values in chosen.values()):
        raise SknaError("the index is constant")
    return CohortIndex(name, base, units[0], chosen, {arm: each for arm, each in found.items() if len(each) > 1})
