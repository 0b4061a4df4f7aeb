"""How many more subjects would settle an open verdict.

The usual power calculation takes the loss that was seen for the true one, and a small cohort knows it poorly. This is
the predictive chance instead: the true loss may be anywhere that the present interval allows.
"""

import bisect
import math
from collections.abc import Callable

from scipy import special

from skna.stats import failures
from skna.stats.basics import ALPHA, t_quantile
from skna.stats.bootstrap import Loss

SETTLING_CHANCE = 0.8
MOST_MORE_SUBJECTS = 500
_COUNTS = (*range(1, 20), *range(20, 100, 5), *range(100, MOST_MORE_SUBJECTS, 10))  # a large estimate is a rough one


def more_subjects(loss: Loss, margin: float) -> int:
    """The fewest to add to the cohort for that chance of "holds" or "worse"; the most, if even those are too few."""
    return _fewest(lambda more: _Enlarged(loss, margin, more).settling_chance())


def more_subjects_if_no_loss(loss: Loss, margin: float) -> int:
    """Likewise for "holds", if the arm is in truth as good as the reference."""
    return _fewest(lambda more: _Enlarged(loss, margin, more).holding_chance_if_no_loss())


def _fewest(chance: Callable[[int], float]) -> int:
    first = bisect.bisect_left(_COUNTS, SETTLING_CHANCE, key=chance)
    return _COUNTS[first] if first < len(_COUNTS) else MOST_MORE_SUBJECTS


class _Enlarged:
    """The present subjects and `more` like them, taken together."""

    def __init__(self, loss: Loss, margin: float, more: int) -> None:
        self._loss, self._error = loss, math.hypot(loss.error, _unseen_error(loss))
        self._new = more / (loss.subjects + more)  # their share
        count = loss.count / (1 - self._new)
        half = t_quantile(count - 1, ALPHA) * self._error * math.sqrt(1 - self._new)
        self._holds_above = max(half - margin, -failures.bearable_loss(margin, loss.stake, count, ALPHA))
        self._worse_below = -margin - max(half, failures.allowance(0, loss.stake, count, ALPHA))

    def settling_chance(self) -> float:
        # The new subjects move the pooled difference by their own noise, and by the error of the present one.
        seen, spread = self._loss.difference, self._error * math.sqrt(self._new)
        return self._chance(seen - self._holds_above, spread) + self._chance(self._worse_below - seen, spread)

    def holding_chance_if_no_loss(self) -> float:
        old = 1 - self._new
        return self._chance(old * self._loss.difference - self._holds_above, self._error * math.sqrt(old * self._new))

    def _chance(self, room: float, spread: float) -> float:
        return float(special.stdtr(self._loss.count - 1, room / spread))


def _unseen_error(loss: Loss) -> float:
    """A small cohort may show no failure, and so no error at all. Jeffreys's prior has half a subject fail."""
    share = 0.5 / (loss.count + 1)
    return loss.stake * math.sqrt(share * (1 - share) / loss.count)
