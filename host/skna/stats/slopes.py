"""Two conditions, with a random intercept and a random slope: each subject has a level and a response of their own.

That is the same as any covariance between a subject's two true means. So REML needs only the observed means and the
scatter about them, and is solved by Fisher scoring. The covariance is not held to be positive, since that would make
the test too cautious where subjects respond alike. With equal numbers of segments, the test is the paired t.
"""

import math
from dataclasses import dataclass

import numpy as np

from skna.core import Floats, SknaError
from skna.stats.basics import Bools, Ints, renumber, t_test_p, varies
from skna.stats.mixed import FEWEST_SUBJECTS

_ROUNDS, _SETTLED = 100, 1e-7
_CHANGE = np.array([-1.0, 1.0])
# How the covariance of a subject's true means grows with the variance of each, and with their covariance.
_PATTERNS = np.array([[[1, 0], [0, 0]], [[0, 0], [0, 1]], [[0, 1], [1, 0]]], float)


@dataclass(frozen=True)
class RandomSlope:
    slope_estimate: float
    slope_standard_error: float
    slope_df: float  # Satterthwaite's
    slope_sd: float  # between subjects' true responses
    p_random_slope: float


@dataclass(frozen=True)
class _Fit:
    """At one value of the four variances."""

    deviance: float
    means: Floats
    covariance: Floats  # of the two means
    gradients: Floats  # of that, by each variance
    score: Floats
    information: Floats


class _Cells:
    """Each subject's mean in each condition, and the scatter about those."""

    def __init__(self, values: Floats, positive: Bools, subjects: Ints) -> None:
        cells = 2 * renumber(subjects) + positive
        sizes = np.bincount(cells, minlength=cells.max() // 2 * 2 + 2)
        means = np.bincount(cells, values, len(sizes)) / np.maximum(sizes, 1)
        self.squares, self.df = float(((values - means[cells]) ** 2).sum()), len(values) - int((sizes > 0).sum())
        self.means, sizes = means.reshape(-1, 2), sizes.reshape(-1, 2)
        self.paired = sizes.all(axis=1)
        self._seen = (sizes > 0)[:, :, None] & (sizes > 0)[:, None, :]
        of_residual = np.eye(2) / np.maximum(sizes, 1)[:, None, :]
        # By variance, subject, and the two means.
        self._patterns = np.concatenate([_PATTERNS[:, None] * self._seen, [of_residual * self._seen]])

    def fit(self, variances: Floats) -> _Fit | None:
        """None if no data could have these variances."""
        blocks = np.tensordot(variances, self._patterns, 1) + np.eye(2) * ~self._seen
        determinants, residual = np.linalg.det(blocks), variances[-1]
        if min(residual, determinants.min(), blocks[:, 0, 0].min()) <= 0:
            return None
        weights = np.linalg.inv(blocks) * self._seen
        covariance = np.linalg.inv(weights.sum(axis=0))
        if np.linalg.det(covariance) <= 0:  # by rounding, where a block is all but singular
            return None
        means = covariance @ np.einsum("sij,sj->i", weights, self.means)
        errors = self.means - means
        weighted = np.einsum("sij,sj->si", weights, errors)
        deviance = np.log(determinants).sum() - math.log(np.linalg.det(covariance)) + (weighted * errors).sum()
        deviance += self.df * math.log(residual) + self.squares / residual

        shares = weights @ self._patterns
        slopes = shares @ weights
        of_means = covariance @ slopes.sum(axis=1)
        score = np.einsum("si,ksij,sj->k", weighted, self._patterns, weighted)
        score += np.einsum("kii->k", of_means) - np.einsum("ksii->k", shares)
        score[-1] += self.squares / residual**2 - self.df / residual
        information = np.einsum("jsab,ksba->jk", shares, shares) + np.einsum("jab,kba->jk", of_means, of_means)
        information -= 2 * np.einsum("jsab,ksba->jk", covariance @ shares, slopes)
        information[-1, -1] += self.df / residual**2
        return _Fit(float(deviance), means, covariance, of_means @ covariance, score / 2, information / 2)


def random_slope(values: Floats, positive: Bools, subjects: Ints) -> RandomSlope | None:
    """The positive class less the other. None if no subject repeats a condition: the papers' model is then right."""
    scale = float(values.std()) if varies(values) else math.inf
    cells = _Cells((values - values.mean()) / scale, positive, subjects)
    if not cells.df or not cells.paired.any():
        return None
    if cells.paired.sum() < FEWEST_SUBJECTS or cells.squares < 1e-12:
        raise SknaError(f"it needs {FEWEST_SUBJECTS} subjects in both conditions, and repeats that differ")
    try:
        variances, fit = _maximise(cells)
        variance, gradient = _CHANGE @ fit.covariance @ _CHANGE, fit.gradients @ _CHANGE @ _CHANGE
        df = float(2 * variance**2 / (gradient @ np.linalg.solve(fit.information, gradient)))
    except np.linalg.LinAlgError:
        raise SknaError("the fit is numerically singular") from None
    estimate, error = float(_CHANGE @ fit.means), math.sqrt(variance)
    spread = math.sqrt(max(variances[0] + variances[1] - 2 * variances[2], 0))
    return RandomSlope(scale * estimate, scale * error, df, scale * spread, t_test_p(estimate / error, df))


def _maximise(cells: _Cells) -> tuple[Floats, _Fit]:
    variances = np.array([0.5, 0.5, 0.25, cells.squares / cells.df])
    fit = cells.fit(variances)
    assert fit, "the start is a true covariance"
    for _ in range(_ROUNDS):
        step = np.linalg.solve(fit.information, fit.score)
        if step @ fit.score < _SETTLED:
            return variances, fit
        for _ in range(30):
            if (better := cells.fit(variances + step)) and better.deviance < fit.deviance:
                variances, fit = variances + step, better
                break
            step /= 2
        else:
            break
    raise SknaError("the fit does not settle")
