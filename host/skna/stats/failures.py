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


def bearable_loss(margin: float, stake: float, count: float, tail: float) -> float:
    """The largest loss seen in `count` subjects that stays within the margin with its allowance. A gain is negative."""

    def excess(loss: float) -> float:
        return loss + allowance(loss, stake, count, tail) - margin

    if stake <= margin:
        return margin
    return -excess(0) if excess(0) >= 0 else float(optimize.brentq(excess, 0, margin, xtol=1e-6))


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
    # The same as betaincc with the arguments turned round, which is five times as slow.
    return float(special.betainc(sound, failed + 1, 1 - share) + special.betainc(sound + 1, failed, 1 - share)) / 2
