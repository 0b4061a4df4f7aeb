"""What an AUC can lose through subjects in whom a measure fails outright.

Resampling cannot see a failure that the cohort happens to lack, and underrates one that it has too seldom. So a loss is
also read as a share of subjects at chance, and that share gets a binomial's mid-p limit (Lancaster 1961).
`stake` is what the AUC would lose if all of them were: its height above 0.5.
"""

from scipy import optimize, special

_TINY = 1e-9


def allowance(loss: float, stake: float, count: float, tail: float) -> float:
    """How far the true loss may exceed the one seen in `count` subjects."""
    if stake <= 0:
        return 0.0
    seen = _share(loss, stake)
    return stake * (float(optimize.brentq(lambda share: _mid_p(seen, share, count) - tail, seen, 1)) - seen)


def p_value(loss: float, excess: float, stake: float, count: float) -> float:
    """Of the null that the true loss exceeds the one seen by `excess` or more."""
    if stake <= 0:
        return float(excess <= 0)
    seen = _share(loss, stake)
    return _mid_p(seen, min(max(seen + excess / stake, 0), 1), count)


def _share(loss: float, stake: float) -> float:
    return min(max(loss / stake, _TINY), 1 - _TINY)


def _mid_p(seen: float, share: float, count: float) -> float:
    """The chance of fewer failures than seen, and half that of as many. Beta's form takes a fraction of a subject."""
    failed, sound = seen * count, (1 - seen) * count
    return float(special.betaincc(failed + 1, sound, share) + special.betaincc(failed, sound + 1, share)) / 2
