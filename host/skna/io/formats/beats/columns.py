"""Which columns of a table hold intervals or times of beats, and whether it is a sampled signal after all."""

import re
from dataclasses import dataclass

import numpy as np

from skna.core import Floats
from skna.io.clocks import is_named_time
from skna.io.units import microvolts_per, seconds_per

INTERVALS_S = (0.25, 2.5)  # between which a heart's usual interval lies
_INTERVAL_NAME = re.compile(r"\b(r ?ri?s?|nni?s?|ibis?|ppi|(rr|nn|pp|beat)?intervals?|heart period)(ms)?\b")
_BEAT_NAME = re.compile(r"\b(beats?|r? ?peaks?|qrs)\b")
_SIGNAL_NAME = re.compile(r"\b(e[ck]g|[muµμ]v|sampling|counts)\b")
_UNIT_WORD = re.compile(r"\b(ms|msec|s|sec|seconds)\b")
_MOST_TESTED = 10_000
_SHORTEST_PULSE = 25  # samples; and breathing sways intervals over fewer beats than this


@dataclass(frozen=True, eq=False)
class Listed:
    name: str
    unit: str
    values: Floats  # NaN where a cell is no number
    of_day: bool = False  # its cells hold times of day

    @property
    def is_clock(self) -> bool:
        """A name such as "RR time" or "ms" is no clock's."""
        return self.of_day or (is_named_time(self.name) and not self.is_named_intervals)

    @property
    def words(self) -> str:
        return re.sub(r"[\W_]+", " ", self.name.casefold())

    @property
    def known(self) -> Floats:
        return self.values[np.isfinite(self.values)]

    @property
    def rises(self) -> bool:
        is_short_list = self.is_named_intervals and len(self.known) < 10  # which may rise by chance
        return len(self.known) > 2 and not is_short_list and bool(np.all(np.diff(self.known) > 0))

    @property
    def counts_rows(self) -> bool:
        return self.rises and bool(np.median(np.diff(self.known)) == 1 and np.all(self.known % 1 == 0))

    @property
    def stated_s(self) -> float | None:
        """The size of its unit."""
        word = _UNIT_WORD.search(self.words)
        return seconds_per(self.unit or (word[1] if word else ""))

    @property
    def may_be_a_time(self) -> bool:
        return not self.unit or bool(seconds_per(self.unit))

    @property
    def is_named_intervals(self) -> bool:
        return bool(_INTERVAL_NAME.search(self.words))

    @property
    def is_named_beats(self) -> bool:
        return bool(_BEAT_NAME.search(self.words)) and not self.counts_rows

    @property
    def is_named_signal(self) -> bool:
        is_named_otherwise = self.is_named_intervals or self.is_named_beats
        return bool(microvolts_per(self.unit)) or (names_a_signal(self.words) and not is_named_otherwise)


def names_a_signal(text: str) -> bool:
    return bool(_SIGNAL_NAME.search(text.casefold()))


def likely_unit_s(steps: Floats) -> float:
    return 1e-3 if len(steps) and np.median(steps) > 10 else 1


def suit_a_heart(steps_s: Floats) -> bool:
    return bool(len(steps_s) and INTERVALS_S[0] <= np.median(steps_s) <= INTERVALS_S[1])


def has_pulses(values: Floats) -> bool:
    """Whether it is an ECG or a pulse wave. Around 512, a converter's codes pass for intervals in ms.

    Such a signal moves in bursts, unlike intervals that sway with breathing. Its bursts are either smooth from sample
    to sample or come at a steady pace, unlike ectopic beats.
    """
    from scipy.signal import find_peaks

    values = values[:_MOST_TESTED]
    steps = np.diff(values) - np.diff(values).mean()
    if len(steps) < 4 * _SHORTEST_PULSE or np.mean(steps**4) <= 3.3 * np.mean(steps**2) ** 2:
        return False
    if steps[1:] @ steps[:-1] > 0.75 * (steps @ steps):
        return True
    spread = np.ptp(np.percentile(values, [0.2, 99.8]))
    for upright in (values, -values):
        for share in (0.25, 0.4, 0.6):
            spacings = np.diff(find_peaks(upright, prominence=share * spread)[0])
            usual = np.median(spacings) if len(spacings) >= 6 else 0
            if usual >= _SHORTEST_PULSE and np.median(abs(spacings - usual)) < 0.1 * usual:
                return True
    return False
