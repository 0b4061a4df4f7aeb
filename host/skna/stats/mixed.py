"""A linear model with a random intercept: REML, with Satterthwaite's degrees of freedom.

The covariance has one eigenvalue for each subject's mean and one for all the rest. So the likelihood needs only the
means and the cross-products about them, and is searched over one number, the ratio of the two variances.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from skna.core import Floats, SknaError
from skna.stats.basics import Ints, renumber, t_quantile, t_test_p, varies

FEWEST_SUBJECTS = 3
_LOG_RATIOS = (-14.0, 25.0)


@dataclass(frozen=True)
class ModelContrast:
    estimate: float
    standard_error: float
    df: float
    p: float
    cohens_d: float  # over the SD of one segment of any subject: both variances
    d_low: float
    d_high: float
    d_within: float  # over the residual SD alone


@dataclass(frozen=True)
class FTest:
    f: float
    df_effect: int
    df_error: float
    p: float


@dataclass(frozen=True)
class Model:
    coefficients: Floats
    covariance: Floats
    residual_variance: float
    subject_variance: float  # zero in a singular fit
    residuals: Floats  # less each subject's predicted intercept
    gradients: Floats  # of `covariance`, by the residual and the subject variance
    variances_covariance: Floats

    def contrast(self, weights: Floats) -> ModelContrast:
        """The interval of d is by the delta method, with the uncertainty of the SD."""
        estimate, error = float(weights @ self.coefficients), math.sqrt(weights @ self.covariance @ weights)
        df, total = self._df(weights), self.residual_variance + self.subject_variance
        d = estimate / math.sqrt(total)
        half = t_quantile(df) * math.sqrt(error**2 / total + d**2 * self.variances_covariance.sum() / (4 * total**2))
        within = estimate / math.sqrt(self.residual_variance)
        return ModelContrast(estimate, error, df, t_test_p(estimate / error, df), d, d - half, d + half, within)

    def test(self, rows: Floats) -> FTest:
        """That every contrast in `rows` is zero. Their degrees of freedom combine as in Fai and Cornelius (1996)."""
        variances, axes = np.linalg.eigh(rows @ self.covariance @ rows.T)
        independent = axes.T @ rows
        f = float(np.mean((independent @ self.coefficients) ** 2 / variances))
        dfs = np.array([self._df(row) for row in independent])
        df = float(dfs.min() if dfs.min() <= 2 else 2 + 1 / np.mean(1 / (dfs - 2)))
        return FTest(f, len(rows), df, float(special.fdtrc(len(rows), df, f)))

    def _df(self, weights: Floats) -> float:
        gradient = self.gradients @ weights @ weights
        variance = weights @ self.covariance @ weights
        return float(2 * variance**2 / (gradient @ self.variances_covariance @ gradient))


def fit(values: Floats, design: Floats, subjects: Ints) -> Model:
    """`design` has a row for each value, and spans the intercept."""
    subjects = renumber(subjects)
    sizes, (count, width) = np.bincount(subjects), design.shape
    if len(sizes) < FEWEST_SUBJECTS:
        raise SknaError(f"a mixed model needs {FEWEST_SUBJECTS} subjects or more")
    if not varies(values):
        raise SknaError("the index is constant")
    if count <= width or np.linalg.matrix_rank(design) < width:
        raise SknaError("the terms are confounded, or there are too few segments for them")
    # What least squares leaves has the same likelihood, and no large mean to cancel in the cross-products.
    start = np.linalg.lstsq(design, values)[0]
    rest = values - design @ start
    if rest.std() < 1e-7 * values.std():
        raise SknaError("the model fits exactly, which leaves no error to test against")
    both = np.column_stack([design, rest / rest.std()])
    means = np.zeros((len(sizes), width + 1))
    np.add.at(means, subjects, both / sizes[subjects, None])
    centred = both - means[subjects]
    within = centred.T @ centred
    repeated = count > len(sizes)
    if repeated:
        _check_levels(centred, width, len(sizes))
    ratio = _ratio(within, means, sizes) if repeated else 0.0

    products = within + means.T * (sizes / (1 + sizes * ratio)) @ means
    inverse = np.linalg.inv(products[:-1, :-1])
    step = inverse @ products[:-1, -1]
    variance = float((products[-1, -1] - step @ products[:-1, -1]) / (count - width) * rest.var())
    marginal = rest - design @ step * rest.std()
    intercepts = np.bincount(subjects, marginal) * ratio / (1 + sizes * ratio)
    gradients, information = _information(within[:-1, :-1], means[:, :-1], sizes, ratio, inverse)
    # With one segment a subject only the sum of the variances is known, and this is ordinary least squares.
    spread = np.linalg.inv(information) if repeated else np.diag([1 / information[0, 0], 0])
    return Model(
        start + step * rest.std(),
        inverse * variance,
        variance,
        ratio * variance,
        marginal - intercepts[subjects],
        gradients,
        spread * variance**2,
    )


def _check_levels(centred: Floats, width: int, subjects: int) -> None:
    """Each of the two variances needs something left over to be estimated from."""
    rank = int(np.linalg.matrix_rank(centred[:, :-1], tol=1e-8))
    if np.linalg.matrix_rank(centred, tol=1e-5) <= rank:
        raise SknaError("nothing varies within subjects beyond the model's terms")
    if subjects <= width - rank:
        raise SknaError("there are too few subjects for the terms that differ between them")


def _ratio(within: Floats, means: Floats, sizes: Ints) -> float:
    """The subject variance over the residual variance, at the greatest restricted likelihood."""
    df = sizes.sum() - (len(within) - 1)

    def deviance(log_ratio: float) -> float:
        eigenvalues = 1 + sizes * math.exp(log_ratio)
        try:
            logs = 2 * np.log(np.linalg.cholesky(within + means.T * (sizes / eigenvalues) @ means).diagonal())
        except np.linalg.LinAlgError:
            raise SknaError("the fit is numerically singular") from None
        return float(np.log(eigenvalues).sum() + logs[:-1].sum() + df * logs[-1])

    best = optimize.minimize_scalar(deviance, bounds=_LOG_RATIOS, method="bounded", options={"xatol": 1e-6})
    return 0.0 if deviance(-math.inf) <= best.fun + 1e-9 else math.exp(best.x)


def _information(within: Floats, means: Floats, sizes: Ints, ratio: float, inverse: Floats) -> tuple[Floats, Floats]:
    """The gradients of the coefficients' covariance, and the variances' expected information, at residual 1."""
    eigenvalues = 1 + sizes * ratio
    slopes = (np.ones(len(sizes)), sizes)  # of those eigenvalues, by each variance; the others' are 1 and 0
    first = [(k == 0) * within + means.T * (sizes * slopes[k] / eigenvalues**2) @ means for k in range(2)]
    gradients = np.array([inverse @ each @ inverse for each in first])
    information = np.empty((2, 2))
    for j, k in ((0, 0), (0, 1), (1, 1)):
        both = slopes[j] * slopes[k] / eigenvalues**2
        second = (k == 0) * within + means.T * (sizes * both / eigenvalues) @ means
        trace = (k == 0) * (sizes.sum() - len(sizes)) + both.sum()
        information[j, k] = information[k, j] = (
            trace - 2 * np.sum(inverse * second) + np.sum(gradients[j] * first[k])
        ) / 2
    return gradients, information
