"""Is an effect in a nerve index of the nerve, or of the heart, motion, muscle or hum?

`docs/statistics.md` gives the rule.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from skna.analysis import GATED, HEART_FREE, MOVING_MG, QUIET, STILL
from skna.core import Band, Floats
from skna.nerve import MUSCLE_HZ, SKNA_POWER_HZ
from skna.stats import area, auc_direction, change_p, discriminates, typical_change
from skna.studies.cohort import REFERENCE, Bools, Cohort, CohortIndex, Contrast
from skna.studies.effects import subject_means

BandsByArm = Mapping[str, Mapping[str, Band]]  # and then by envelope

_LEAST_KEPT = 1 / 5  # of an effect, for it to survive: less may be what the removal left
_MOST_EXPLAINED = 2 / 3  # of the change in a band's power, by muscle and lines
_LEAST_CHECKED = 0.75  # of the segments of each condition
_LEAST_DIFFERENCE = 0.05  # in muscle and lines, of the band's power in the control
_ONE_SIDED = 0.1  # the two-sided p of a change that is significant in its own direction
_POWER_PER_SQUARED_MEAN = {"iskna": math.pi / 2, "tvskna": 2 / math.pi}  # of Gaussian noise
_OF_AN_ENVELOPE = re.compile(rf"(iskna|tvskna\d+)({GATED}|{HEART_FREE}|{QUIET}|)_(?!qrs_leakage|line_share)(.+)")
_BAND_POWER = re.compile(rf"(power|relative_power)({HEART_FREE}|)_(\d+_\d+)")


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


@dataclass(frozen=True)
class Confound:
    """False if there is none."""

    cause: str = ""  # such as "the heart", or "muscle and hum"
    reason: str = ""

    def __bool__(self) -> bool:
        return bool(self.reason)


class Confounds:
    """`cohort` is `measured` itself, unless the study is normalized. An effect must then survive on both scales."""

    def __init__(self, cohort: Cohort, measured: Cohort, bands_hz: BandsByArm, margin: float, seed: int) -> None:
        self._cohort, self._measured, self._bands_hz = cohort, measured, bands_hz
        self._margin, self._seed = margin, seed
        self._found: dict[tuple[int, str, str], Confound] = {}

    def of(self, index: CohortIndex, arm: str, contrast: Contrast) -> Confound:
        """Why the index's effect in this arm may not be of the nerve. Empty if it survives, or if there is none."""
        key = id(index), arm, contrast.name
        if key not in self._found:
            self._found[key] = self._find(index, arm, contrast)
        return self._found[key]

    def _find(self, index: CohortIndex, arm: str, contrast: Contrast) -> Confound:
        name, values = _Name.of(index), index.arms[arm]
        rows = contrast.rows(values)
        groups = contrast.task[rows], self._cohort.subjects[rows]
        if not name or not discriminates(values[rows], *groups, self._margin, self._seed):
            return Confound()
        measured = self._measured.by_name.get(index.name, index)
        check = _Check(self._measured, name, arm, contrast, measured.arms[arm], self._margin)
        if index.unit == measured.unit:
            return check.removable() or check.the_rest(self._bands_hz, _LEAST_DIFFERENCE)
        # On each subject's own scale, even a slight difference in muscle separates the conditions.
        scaled = _Check(self._cohort, name, arm, contrast, values, self._margin)
        return check.removable() or scaled.removable() or check.the_rest(self._bands_hz, 0)


class _Check:
    """Takes one cause after another out of an effect. Each step gives the reason if too little is left."""

    def __init__(
        self, cohort: Cohort, name: _Name, arm: str, contrast: Contrast, values: Floats, margin: float
    ) -> None:
        self._cohort, self._name, self._arm, self._contrast = cohort, name, arm, contrast
        self._values, self._margin = values, margin
        self._has_quiet_form = name.measure in ("max", "mean", "sd")

    def removable(self) -> Confound:
        return self.heart() or self.motion() or self.flagged_muscle()

    def heart(self) -> Confound:
        if self._name.form in (HEART_FREE, QUIET):
            return Confound()
        heart_free = self._other(self._name.in_form(HEART_FREE))
        if lacking := self._lacking(heart_free):
            return Confound("the heart", f"the heart cannot be taken out: {lacking} no heart-free value")
        return Confound("the heart", self._fails("the heart", heart_free))

    def motion(self) -> Confound:
        """It counts only where accelerometers show that the conditions differ in it. Most recordings have none."""
        share, activity_mg = (
            self._other(f"motion_{of}{self._name.channel}", REFERENCE) for of in ("share", "activity")
        )
        differ = self._sure_change(share) > 0 or self._sure_change(activity_mg) > MOVING_MG
        if not differ or f"_{self._name.measure}".startswith(STILL):
            return Confound()
        if not self._has_quiet_form:
            return Confound("motion", "the conditions differ in motion, which cannot be taken out of this index")
        still = self._other(self._name.in_form(HEART_FREE + STILL))
        if lacking := self._lacking(still, among=np.isfinite(share) | np.isfinite(activity_mg)):
            return Confound("motion", f"the conditions differ in motion, and {lacking} no still time")
        return Confound("motion", self._fails("the time with motion", still))

    def flagged_muscle(self) -> Confound:
        if lacking := self._lacking(self._other("muscle_level" + self._name.channel)):
            return Confound("muscle", f"muscle could not be checked: {lacking} no muscle level")
        if not self._has_quiet_form or self._name.form == QUIET:
            return Confound()
        quiet = self._other(self._name.in_form(QUIET))
        if lacking := self._lacking(quiet):
            return Confound("muscle", f"muscle cannot be taken out: {lacking} no time that is free of it")
        return Confound("muscle", self._fails("the time with muscle", quiet))

    def the_rest(self, bands_hz: BandsByArm, least_difference: float) -> Confound:
        """Steady muscle and lines cannot be taken out, but the most that they can have added to the band is known."""
        power, width_hz, lines = self._band(bands_hz[self._arm])
        level = self._other(("muscle_quiet_level" if self._has_quiet_form else "muscle_level") + self._name.channel)
        # For each hertz, muscle is no stronger in the band than under it.
        muscle = level**2 * width_hz / (MUSCLE_HZ[1] - MUSCLE_HZ[0])
        if lacking := self._lacking(power + muscle):
            return Confound("muscle", f"muscle could not be checked: {lacking} no level to compare")
        changes = {"muscle": self._sure_change(muscle), "narrow lines": self._sure_change(lines)}
        most, rise = sum(changes.values()), abs(self._change(power))
        in_control = float(np.nanmedian(power[self._contrast.control]))
        if most < _MOST_EXPLAINED * rise or most <= least_difference * in_control:
            return Confound()
        causes = " and ".join(cause for cause, change in changes.items() if change > most / 10)
        share = "all" if most >= rise else f"{most / rise:.0%}"
        extent = f"by enough to account for {share} of the change in the band's power"
        return Confound(causes.replace("narrow lines", "hum"), f"the conditions differ in {causes}, {extent}")

    def _band(self, bands_hz: Mapping[str, Band]) -> tuple[Floats, float, Floats]:
        """Its power without the heart, its width, and the power of its lines."""
        name = self._name
        if name.envelope == "power":
            low_hz, high_hz = map(float, name.measure.split("_"))
            return self._other(name.in_form(HEART_FREE)), *self._width_and_lines(low_hz, high_hz, bands_hz)
        if name.envelope == "relative_power":
            # Muscle or hum in any band moves this one's share, by no more than their own share of the whole.
            low_hz, high_hz = SKNA_POWER_HZ
            whole = self._other(f"power{HEART_FREE}_{low_hz:g}_{high_hz:g}{name.channel}")
            usual = np.nanmedian(whole[self._contrast.control]) if not self._lacking(whole) else math.nan
            return self._other(name.in_form(HEART_FREE)) / 100 * usual, *self._width_and_lines(*SKNA_POWER_HZ, bands_hz)
        power = self._power(name, QUIET if self._has_quiet_form else HEART_FREE)
        low_hz, high_hz = bands_hz[name.envelope]
        return power, high_hz - low_hz, self._lines(name, power)

    def _width_and_lines(self, low_hz: float, high_hz: float, bands_hz: Mapping[str, Band]) -> tuple[float, Floats]:
        """Lines are measured in the envelopes' bands. The widest stands in for the part of it that this one shares."""
        widest = _Name("tvskna1", "", "mean", self._name.channel)
        shared = min(high_hz, bands_hz["tvskna1"][1]) > max(low_hz, bands_hz["tvskna1"][0])
        lines = self._lines(widest, self._power(widest, HEART_FREE))
        return min(high_hz, bands_hz["power"][1]) - low_hz, lines if shared else np.zeros_like(lines)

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
        whole, left = (sign * self._change(np.where(rows, each, np.nan)) for each in (self._values, without))
        if after >= before - self._margin and left >= _LEAST_KEPT * whole:
            return ""
        share = f"{max(left / whole, 0):.0%} of the effect is left, and " if whole > 0 else ""
        return f"without {cause}, {share}its AUC goes from {before:.2f} to {after:.2f}"

    def _other(self, name: str, arm: str = "") -> Floats:
        """Another index, by default of the same arm; NaN if there is none."""
        index, arm = self._cohort.by_name.get(name), arm or self._arm
        return index.arms[arm] if index and arm in index.arms else np.full(len(self._values), np.nan)

    def _lacking(self, other: Floats, among: Bools | bool = True) -> str:
        """The start of a sentence, if too many of a condition's segments have no such value."""
        for label, group in (("task", self._contrast.task), ("control", self._contrast.control)):
            known = np.isfinite(other[group & among & np.isfinite(self._values)])
            if not known.size or known.mean() < _LEAST_CHECKED:
                return f"{(~known).sum()} of {len(known)} {label} segments have"
        return ""

    def _means(self, values: Floats) -> list[Floats]:
        """Each subject's, in the control and in the task."""
        return [subject_means(self._cohort, values, group) for group in (self._contrast.control, self._contrast.task)]

    def _change(self, values: Floats) -> float:
        return typical_change(*self._means(values))

    def _sure_change(self, values: Floats) -> float:
        return abs(self._change(values)) if change_p(*self._means(values)) < _ONE_SIDED else 0.0
