"""The model with a random slope, against the paired t and statsmodels."""

import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

from skna import SknaError
from skna.stats import random_slope


def repeated(seed, slope_sd=1.0, kept=1.0):
    generator = np.random.default_rng(seed)
    subject, task = np.repeat(np.arange(20), 6), np.tile([False] * 3 + [True] * 3, 20)
    level, response = generator.normal(50, 2, 20), generator.normal(0.5, slope_sd, 20)
    value = level[subject] + task * response[subject] + generator.normal(0, 0.7, 120)
    return pd.DataFrame({"value": value, "task": task, "subject": subject})[generator.random(120) < kept]


def fit(table):
    return random_slope(table.value.to_numpy(), table.task.to_numpy(), table.subject.to_numpy())


@pytest.mark.parametrize("slope_sd", [0, 1])
def test_with_equal_numbers_of_segments_it_is_the_paired_t(slope_sd):
    table = repeated(0, slope_sd)
    means = table.pivot_table("value", "subject", "task")
    found, expected = fit(table), stats.ttest_rel(means[True], means[False])
    assert (found.p_random_slope, found.slope_df) == pytest.approx((expected.pvalue, 19), rel=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_with_segments_missing_it_equals_statsmodels(seed):
    table = repeated(seed, kept=0.65)
    with warnings.catch_warnings(action="ignore"):
        theirs = smf.mixedlm("value ~ task", table, groups="subject", re_formula="~task").fit(method="bfgs", gtol=1e-9)
    found = fit(table)
    assert found.slope_estimate == pytest.approx(theirs.fe_params.iloc[1], abs=1e-4)
    assert found.slope_sd == pytest.approx(np.sqrt(theirs.cov_re.iloc[1, 1]), rel=1e-3)
    assert found.slope_standard_error == pytest.approx(theirs.bse_fe.iloc[1], rel=0.02)  # theirs is by the Hessian


def test_without_repeats_there_is_no_such_model_and_too_few_subjects_are_refused():
    assert fit(repeated(0)[::3]) is None
    with pytest.raises(SknaError, match="3 subjects in both"):
        fit(repeated(0)[:12])
