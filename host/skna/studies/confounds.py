"""Is an effect in a nerve index of the nerve, or of the heart, muscle or hum? `docs/statistics.md` gives the rule."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from skna.analysis import GATED, HEART_FREE, QUIET
from skna.core import Band, Floats
from skna.nerve import MUSCLE_HZ
from skna.stats import area, auc_direction, discriminates, typical_change
from skna.studies.cohort import Cohort, CohortIndex, Contrast
from skna.studies.effects import subject_means

BandsByArm = Mapping[str, Mapping[str, Band]]  # and then by envelope

_LEAST_KEPT = 1 / 5  # of an effect, for it to survive: less may be what the removal left
_MOST_EXPLAINED = 2 / 3  # of the change in a band's power, by muscle and lines
_LEAST_CHECKED = 0.75  # of the segments of each condition
_LEAST_DIFFERENCE = 0.05  # in muscle and lines, of the band's power in the control
_ONE_SIDED = 0.1  # the two-sided p of a change that is significant in its own direction
_POWER_PER_SQUARED_MEAN = {"iskna": math.pi / 2, "tvskna": 2 / math.pi}  # of Gaussian noise
_OF_AN_ENVELOPE = re.compile(rf"(iskna|tvskna\d+)({GATED}|{HEART_FREE}|{QUIET}|)_(?!qrs_leakage|line_share)(.+)")
_BAND_POWER = re.compile(rf"(power)({HEART_FREE}|)_(\d+_\d+)")


@dataclass(frozen=True)
class _Name:
    """That of `iskna_heart_free_mean [neck]` has the parts "iskna", "_heart_free", "mean" and " [neck]"."""

    envelope: str
    form: str
    measure: str
    channel: str

    @classmethod
    def of(cls, index: CohortIndex) -> "_Name | None":
        """None for an index that is not of the nerve."""
        match = _OF_AN_ENVELOPE.fullmatch(index.base) or _BAND_POWER.fullmatch(index.base)
        return cls(match[1], match[2], match[3], index.name.removeprefix(index.base)) if match else None

    def in_form(self, form: str, measure: str = "") -> str:
        return f"{self.envelope}{form}_{measure or self.measure}{self.channel}"


class Confounds:
    def __init__(self, cohort: Cohort, bands_hz: BandsByArm, margin: float, seed: int) -> None:
        self._cohort, self._bands_hz, self._margin, self._seed = cohort, bands_hz, margin, seed
        self._reasons: dict[tuple[str, str, str], str] = {}

    def reason(self, index: CohortIndex, arm: str, contrast: Contrast) -> str:
        """Why the index's effect in this arm may not be of the nerve. Empty if it survives, or if there is none."""
        key = index.name, arm, contrast.name
        if key not in self._reasons:
            name, values = _Name.of(index), index.arms[arm]
            rows = contrast.rows(values)
            groups = contrast.task[rows], self._cohort.subjects[rows]
            self._reasons[key] = ""
            if name and discriminates(values[rows], *groups, self._margin, self._seed):
                check = _Check(self._cohort, name, arm, contrast, values, self._margin)
                self._reasons[key] = check.heart() or check.flagged_muscle() or check.the_rest(self._bands_hz)
        return self._reasons[key]


class _Check:
    """Takes one cause after another out of an effect. Each step gives the reason if too little is left."""

    def __init__(
        self, cohort: Cohort, name: _Name, arm: str, contrast: Contrast, values: Floats, margin: float
    ) -> None:
        self._cohort, self._name, self._arm, self._contrast = cohort, name, arm, contrast
        self._values, self._margin = values, margin
        self._has_quiet_form = name.measure in ("max", "mean", "sd")

    def heart(self) -> str:
        if self._name.form in (HEART_FREE, QUIET):
            return ""
        heart_free = self._other(self._name.in_form(HEART_FREE))
        if lacking := self._lacking(heart_free):
            return f"the heart cannot be taken out: {lacking} no heart-free value"
        return self._fails("the heart", heart_free)

    def flagged_muscle(self) -> str:
        if lacking := self._lacking(self._other("muscle_level" + self._name.channel)):
            return f"muscle could not be checked: {lacking} no muscle level"
        if not self._has_quiet_form or self._name.form == QUIET:
            return ""
        quiet = self._other(self._name.in_form(QUIET))
        if lacking := self._lacking(quiet):
            return f"muscle cannot be taken out: {lacking} no time that is free of it"
        return self._fails("the time with muscle", quiet)

    def the_rest(self, bands_hz: BandsByArm) -> str:
        """Steady muscle and lines cannot be taken out, but the most that they can have added to the band is known."""
        power, width_hz, lines = self._band(bands_hz[self._arm])
        level = self._other(("muscle_quiet_level" if self._has_quiet_form else "muscle_level") + self._name.channel)
        # For each hertz, muscle is no stronger in the band than under it.
        muscle = level**2 * width_hz / (MUSCLE_HZ[1] - MUSCLE_HZ[0])
        if lacking := self._lacking(power + muscle):
            return f"muscle could not be checked: {lacking} no level to compare"
        changes = {"muscle": self._sure_change(muscle), "narrow lines": self._sure_change(lines)}
        most, rise = sum(changes.values()), abs(self._change(power)[0])
        in_control = float(np.nanmedian(power[self._contrast.control]))
        if most < _MOST_EXPLAINED * rise or most < _LEAST_DIFFERENCE * in_control:
            return ""
        causes = " and ".join(cause for cause, change in changes.items() if change > most / 10)
        share = "all" if most >= rise else f"{most / rise:.0%}"
        return f"the conditions differ in {causes}, by enough to account for {share} of the change in the band's power"

    def _band(self, bands_hz: Mapping[str, Band]) -> tuple[Floats, float, Floats]:
        """Its power without the heart, its width, and the power of its lines."""
        name = self._name
        if name.envelope == "power":
            low_hz, high_hz = map(float, name.measure.split("_"))
            # Lines are measured in the envelopes' bands. The widest stands in for the part of it that this shares.
            widest = _Name("tvskna1", "", "mean", name.channel)
            shared = min(high_hz, bands_hz["tvskna1"][1]) > max(low_hz, bands_hz["tvskna1"][0])
            lines = self._lines(widest, self._power(widest, HEART_FREE))
            return self._other(name.in_form(HEART_FREE)), high_hz - low_hz, lines if shared else np.zeros_like(lines)
        power = self._power(name, QUIET if self._has_quiet_form else HEART_FREE)
        low_hz, high_hz = bands_hz[name.envelope]
        return power, high_hz - low_hz, self._lines(name, power)

    def _power(self, name: _Name, form: str) -> Floats:
        return self._other(name.in_form(form, "mean")) ** 2 * _POWER_PER_SQUARED_MEAN[name.envelope.rstrip("123")]

    def _lines(self, name: _Name, power: Floats) -> Floats:
        # A share that is 0 throughout is no index of the cohort.
        return power * np.nan_to_num(self._other(name.in_form("", "line_share")))

    def _fails(self, cause: str, without: Floats) -> str:
        rows = self._contrast.rows(self._values, without)
        task = self._contrast.task[rows]
        sign = auc_direction(self._values[rows], task)
        before, after = (area(sign * each[rows], task) for each in (self._values, without))
        whole, left = (sign * self._change(np.where(rows, each, np.nan))[0] for each in (self._values, without))
        if after >= before - self._margin and left >= _LEAST_KEPT * whole:
            return ""
        share = f"{max(left / whole, 0):.0%} of the effect is left, and " if whole > 0 else ""
        return f"without {cause}, {share}its AUC goes from {before:.2f} to {after:.2f}"

    def _other(self, name: str) -> Floats:
        """Another index of the same arm; NaN if there is none."""
        index = self._cohort.by_name.get(name)
        return index.arms[self._arm] if index and self._arm in index.arms else np.full(len(self._values), np.nan)

    def _lacking(self, other: Floats) -> str:
        """The start of a sentence, if too many of a condition's segments have no such value."""
        for label, group in (("task", self._contrast.task), ("control", self._contrast.control)):
            known = np.isfinite(other[group & np.isfinite(self._values)])
            if known.mean() < _LEAST_CHECKED:
                return f"{(~known).sum()} of {len(known)} {label} segments have"
        return ""

    def _change(self, values: Floats) -> tuple[float, float]:
        groups = self._contrast.control, self._contrast.task
        return typical_change(*(subject_means(self._cohort, values, group) for group in groups))

    def _sure_change(self, values: Floats) -> float:
        change, p = self._change(values)
        return abs(change) if p < _ONE_SIDED else 0.0
