import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.formula.api import mixedlm, ols
from statsmodels.stats.anova import AnovaRM, anova_lm

from skna import SknaError
from skna.stats import factors, mixed


def cohort(repeats=2, kept=1.0, levels=3, count=14, seed=1):
    rng = np.random.default_rng(seed)
    subject = np.repeat(np.arange(count), levels * repeats)
    level = np.tile(np.arange(levels), count * repeats)
    age = rng.normal(size=count)[subject]
    y = 0.4 * level + 0.5 * age + 1.3 * rng.normal(size=count)[subject] + rng.normal(size=len(subject))
    return pd.DataFrame({"y": y, "level": level, "subject": subject, "age": age})[rng.random(len(y)) < kept]


def one_way(data, *covariates):
    blocks = [data[[name]].to_numpy() for name in covariates]
    return factors.one_way(data.y.to_numpy(), data.level.to_numpy(), data.subject.to_numpy(), blocks)


def test_unbalanced_fit_with_a_covariate_matches_statsmodels():
    data = cohort(kept=0.7)
    theirs = mixedlm("y ~ 0 + C(level) + age", data, groups="subject").fit(gtol=1e-8)
    ours = one_way(data, "age").model
    assert ours.coefficients == pytest.approx(theirs.fe_params.to_numpy(), abs=1e-4)
    assert ours.residual_variance == pytest.approx(theirs.scale, rel=1e-3)
    assert ours.subject_variance == pytest.approx(theirs.cov_re.iloc[0, 0], rel=1e-3)
    assert np.sqrt(ours.covariance.diagonal()) == pytest.approx(theirs.bse_fe.to_numpy(), rel=0.01)
    assert ours.residuals == pytest.approx(theirs.resid.to_numpy(), abs=1e-3)


def test_unbalanced_degrees_of_freedom_match_the_dense_formula():
    data = cohort(kept=0.6)
    x = np.column_stack([factors.indicators(data.level.to_numpy()), data.age])
    z, model = factors.indicators(data.subject.to_numpy()), one_way(data, "age").model
    parts = [np.eye(len(x)), z @ z.T]
    inverse = np.linalg.inv(model.residual_variance * parts[0] + model.subject_variance * parts[1])
    covariance = np.linalg.inv(x.T @ inverse @ x)
    p = inverse - inverse @ x @ covariance @ x.T @ inverse
    information = [[np.trace(p @ a @ p @ b) / 2 for a in parts] for b in parts]
    for weights in np.array([[-1.0, 1, 0, 0], [0, 0, 0, 1]]):
        u = inverse @ x @ covariance @ weights
        gradient = np.array([u @ part @ u for part in parts])
        df = 2 * (weights @ covariance @ weights) ** 2 / (gradient @ np.linalg.solve(information, gradient))
        assert model.contrast(weights).df == pytest.approx(df)


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-9, 0), (1, 1e6)])
def test_pairs_give_the_paired_t_test_in_any_unit(scale, offset):
    data = cohort(repeats=1, levels=2)
    before, after = data.y[::2].to_numpy(), data.y[1::2].to_numpy()
    ours, change = one_way(data.assign(y=data.y * scale + offset)).pairs[0].contrast, np.mean(after - before)
    assert (ours.p, ours.df) == pytest.approx((stats.ttest_rel(after, before).pvalue, 13), rel=1e-4)
    assert ours.cohens_d == pytest.approx(change / np.sqrt((before.var(ddof=1) + after.var(ddof=1)) / 2), rel=1e-4)
    assert ours.d_within == pytest.approx(change / np.std(after - before, ddof=1) * np.sqrt(2), rel=1e-4)


def test_one_segment_a_subject_gives_the_classical_tests():
    data = cohort().assign(subject=lambda d: np.arange(len(d)))
    groups, ours = [each.to_numpy() for _, each in data.groupby("level").y], one_way(data)
    assert ours.omnibus.p == pytest.approx(stats.f_oneway(*groups).pvalue)
    theirs = stats.tukey_hsd(*groups).pvalue
    assert [pair.p_tukey for pair in ours.pairs] == pytest.approx(theirs[np.triu_indices(3, 1)], rel=1e-5)
    two = one_way(data[data.level < 2]).pairs[0].contrast
    half = stats.t.ppf(0.975, 54) * np.sqrt(2 / 28 + two.cohens_d**2 / (2 * 54))  # Hedges and Olkin's variance
    assert (two.d_low, two.d_high) == pytest.approx((two.cohens_d - half, two.cohens_d + half))


def test_omnibus_and_covariate_match_the_analysis_of_variance():
    data = cohort(repeats=1)
    ours, table = one_way(data, "age"), AnovaRM(data, "y", "subject", ["level"]).fit().anova_table
    assert list(vars(ours.omnibus).values()) == pytest.approx(table.iloc[0].tolist(), rel=1e-4)
    means = data.groupby("subject").mean()
    assert ours.covariates[0].p == pytest.approx(stats.linregress(means.age, means.y).pvalue, rel=1e-4)


def test_crossed_factors_match_the_analysis_of_variance():
    data = cohort(repeats=1, levels=12, count=6)
    data["a"], data["b"], data["c"] = np.unravel_index(data.level, (2, 2, 3))
    theirs = anova_lm(ols("y ~ C(subject) + C(a) * C(b) * C(c)", data).fit())["PR(>F)"]
    ours = factors.crossed(data.y.to_numpy(), [data[name].to_numpy() for name in "abc"], data.subject.to_numpy())
    assert len(ours.terms) == 7
    for term, test in ours.terms.items():
        assert test.p == pytest.approx(theirs[":".join(f"C({'abc'[k]})" for k in term)], rel=1e-3)


@pytest.mark.parametrize(("t", "levels", "df"), [(0.5, 3, 2), (2.5, 4, 20.5), (6, 3, 1), (5, 10, 100), (3, 6, 5000)])
def test_tukey_matches_scipy(t, levels, df):
    assert factors.tukey_p(t, levels, df) == pytest.approx(stats.studentized_range.sf(t * 2**0.5, levels, df), rel=1e-4)


def test_a_singular_fit_has_no_subject_variance():
    data = cohort()
    assert one_way(data.assign(y=data.y - data.groupby("subject").y.transform("mean"))).model.subject_variance == 0


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda d: d[d.subject < mixed.FEWEST_SUBJECTS - 1], "3 subjects"),
        (lambda d: d.assign(y=0.1), "constant"),
        (lambda d: d.assign(y=d.level * 0.1), "exactly"),
        (lambda d: d.assign(y=d.level + d.subject**2.0), "within subjects"),
        (lambda d: d.assign(age=d.level), "confounded"),
        (lambda d: d[d.level == 1], "two groups"),
    ],
)
def test_what_cannot_be_fitted_says_why(change, reason):
    with pytest.raises(SknaError, match=reason):
        one_way(change(cohort()), "age")
