"""How many more subjects would settle an open verdict.

The usual power calculation takes the loss that was seen for the true one, and a small cohort knows it poorly. This is
the predictive chance instead: the true loss may be anywhere that the present interval allows.
"""

import bisect
import math

from scipy import special

from skna.stats import failures
from skna.stats.basics import ALPHA, t_quantile
from skna.stats.bootstrap import Loss

SETTLING_CHANCE = 0.8
MOST_MORE_SUBJECTS = 500
_COUNTS = (*range(1, 20), *range(20, 100, 5), *range(100, MOST_MORE_SUBJECTS, 10))  # a large estimate is a rough one


def more_subjects(loss: Loss, margin: float) -> int:
    """The fewest to add to the cohort for that chance of "holds" or "worse"; the most, if even those are too few."""
    first = bisect.bisect_left(_COUNTS, SETTLING_CHANCE, key=lambda more: settling_chance(loss, margin, more))
    return _COUNTS[first] if first < len(_COUNTS) else MOST_MORE_SUBJECTS


def settling_chance(loss: Loss, margin: float, more: int) -> float:
    """That the verdict of the present subjects and `more` like them, taken together, is "holds" or "worse"."""
    new_share = more / (loss.subjects + more)
    count = loss.count / (1 - new_share)
    half = t_quantile(count - 1, ALPHA) * loss.error * math.sqrt(1 - new_share)
    holds_above = max(half - margin, -failures.bearable_loss(margin, loss.stake, count, ALPHA))
    worse_below = -margin - max(half, failures.allowance(0, loss.stake, count, ALPHA))
    # The new subjects move the pooled difference by their own noise, and by the error of the present one.
    spread = loss.error * math.sqrt(new_share)

    def chance_of(room: float) -> float:
        return float(special.stdtr(loss.count - 1, room / spread)) if spread else float(room > 0)

    return chance_of(loss.difference - holds_above) + chance_of(worse_below - loss.difference)
