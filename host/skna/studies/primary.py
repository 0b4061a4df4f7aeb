"""The one index that a study's conclusion rests on. It is never chosen by how well it did."""

import difflib
from dataclasses import dataclass

import numpy as np

from skna.core import SknaError
from skna.studies.cohort import Cohort

# The default is the first that the recordings can give.
_DEFAULTS = {
    "tvskna1_heart_free_mean": "the mean amplitude of the widest SKNA band, with the heartbeats taken out",
    "tvskna1_mean": "the mean amplitude of the widest SKNA band",
    "heart_mean_rr_ms": "the mean interval between heartbeats",
}
_LEAST_MEASURED = 0.5  # of the segments


@dataclass(frozen=True)
class Primary:
    name: str
    members: list[str]  # the cohort's indices of that name: one for each channel, where channels are kept apart
    is_default: bool

    @property
    def introduction(self) -> str:
        meaning = f", {_DEFAULTS[self.name]}" if self.name in _DEFAULTS else ""
        if self.is_default:
            advice = "Name your own with --primary, before you look at any result."
            return f"This is for the default index, {self.name}{meaning}. {advice}"
        return f"This is for the primary index that was named, {self.name}{meaning}."


def find_primary(cohort: Cohort, asked: str | None) -> Primary:
    name = _default(cohort) if asked is None else asked
    members = [index.name for index in cohort.indices if name in (index.name, index.base)]
    if asked is not None and not members:
        known = dict.fromkeys(index.base for index in cohort.indices)
        nearest = ", ".join(difflib.get_close_matches(asked.casefold(), known, 4, 0)) or "none"
        raise SknaError(
            f"The study has no index '{asked}' with values that vary. Give --primary another. "
            f"The nearest are: {nearest}."
        )
    return Primary(name, members, asked is None)


def _default(cohort: Cohort) -> str:
    measured = [
        index.base
        for index in cohort.indices
        if any(np.isfinite(values).mean() >= _LEAST_MEASURED for values in index.arms.values())
    ]
    return next((name for name in _DEFAULTS if name in measured), measured[0] if measured else "")
