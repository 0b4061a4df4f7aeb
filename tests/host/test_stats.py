import numpy as np
import pandas as pd
import pingouin
import pytest
from scipy import stats
from sklearn import metrics
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline

from skna.stats import agreement, basics, bootstrap, classify, failures, groups, roc

SUBJECTS, TASK = np.repeat(np.arange(24), 4), np.tile([False, False, True, True], 24)


def measure(seed, effect=1.0):
    rng = np.random.default_rng(seed)
    return effect * TASK + 0.7 * rng.normal(size=24)[SUBJECTS] + 0.7 * rng.normal(size=96)


def judge(arm, reference, count=24):
    rows = np.less(SUBJECTS, count)
    return bootstrap.judge_loss(arm[rows], reference[rows], TASK[rows], SUBJECTS[rows], 0.05)


def test_roc_with_ties_matches_scikit_learn():
    values = measure(0).round(1)
    ours, (false, true, _) = roc.summarise_roc(values, TASK), metrics.roc_curve(TASK, values)
    assert ours.auc == pytest.approx(metrics.roc_auc_score(TASK, values))
    assert ours.youden_j == pytest.approx(max(true - false))
    assert ours.balanced_accuracy == pytest.approx(metrics.balanced_accuracy_score(TASK, values >= ours.threshold))


def test_delong_matches_the_jackknife_within_each_class():
    first, second = measure(0).round(1), measure(1, 0.5).round(1)

    def error(statistic):
        left = np.array([statistic(np.arange(96) != k) for k in range(96)])
        return np.sqrt(47 * (left[TASK].var() + left[~TASK].var()))

    def auc(values, rows=slice(None)):
        return np.mean(np.sign(values[rows][TASK[rows], None] - values[rows][~TASK[rows]])) / 2 + 0.5

    assert roc.summarise_roc(first, TASK).delong_low == pytest.approx(
        auc(first) - 1.959964 * error(lambda k: auc(first, k))
    )
    z = (auc(first) - auc(second)) / error(lambda k: auc(first, k) - auc(second, k))
    assert roc.delong_p(first, second, TASK) == pytest.approx(2 * stats.norm.sf(abs(z)))
    apart = np.hypot(error(lambda k: auc(first, k)), error(lambda k: auc(second, k)))
    p = 2 * stats.norm.sf(abs(auc(first) - auc(second)) / apart)
    assert roc.unpaired_delong_p(first, TASK, second, TASK) == pytest.approx(p)
    assert np.isnan(roc.summarise_roc(TASK * 1.0, TASK).delong_low)


def test_resamples_match_copying_the_subjects_out():
    kept = np.arange(96) % 7 > 0
    values, task, subjects = measure(0).round(1)[kept], TASK[kept], SUBJECTS[kept]
    counts = np.random.default_rng(3).multinomial(24, [1 / 24] * 24, 10)
    theirs = [metrics.roc_auc_score(*(np.repeat(x, each[subjects]) for x in (task, values))) for each in counts]
    assert bootstrap.resample(values, task, subjects, 3)[:10] == pytest.approx(theirs)


def test_copies_of_a_segment_do_not_narrow_the_interval():
    once = bootstrap.auc_interval(measure(0), TASK, SUBJECTS)
    copied = bootstrap.auc_interval(*(np.tile(each, 5) for each in (measure(0), TASK, SUBJECTS)))
    assert vars(copied) == pytest.approx(vars(once))


def test_verdicts():
    reference = measure(0, 2)
    assert judge(3 * reference + 0.05 * measure(1), reference).verdict == "holds"
    assert judge(-reference, -reference).verdict == "holds"
    assert judge(measure(1, 0), reference).verdict == "worse"
    reversed_effect = judge(-reference, reference)
    assert (reversed_effect.verdict, reversed_effect.auc < 0.1) == ("worse", True)
    assert judge(measure(1, 0), measure(1, 0)).verdict == "reference does not discriminate"


def test_a_difference_that_is_not_significant_does_not_hold():
    found = judge(measure(1, 1.5), measure(0, 1.5), 10)
    assert found.low < -0.05 < 0 < found.high
    assert found.verdict == "too few subjects to tell"


def test_perfect_separation_is_not_certainty():
    perfect = measure(0, 50)
    verdicts = [judge(perfect, perfect, count).verdict for count in (2, 6, 21, 22)]
    assert verdicts == ["too few subjects to tell"] * 3 + ["holds"]
    assert bootstrap.auc_interval(perfect[:24], TASK[:24], SUBJECTS[:24]).low == pytest.approx(
        (1 + 0.05 ** (1 / 6)) / 2
    )


@pytest.mark.parametrize("failed", [0, 1, 5])
def test_the_allowance_for_failures_is_the_binomial_mid_p_limit(failed):
    loss = 0.4 * failed / 24
    share = (loss + failures.allowance(loss, 0.4, 24, 0.05)) / 0.4
    assert stats.binom.cdf(failed, 24, share) - stats.binom.pmf(failed, 24, share) / 2 == pytest.approx(0.05)


def test_an_arm_that_misses_one_subject_may_miss_more():
    found = judge(measure(0, 2 * (SUBJECTS != 3)), measure(0, 2))
    assert -0.02 < found.difference < 0
    assert (found.verdict, found.low < -0.05, found.p_inferior > 0.05) == ("too few subjects to tell", True, True)


def test_subjects_with_most_of_the_segments_do_not_speak_for_the_rest():
    rows = np.repeat(np.arange(96), np.where(SUBJECTS < 2, 15, 1))
    perfect = measure(0, 50)[rows]
    assert (
        bootstrap.judge_loss(perfect, perfect, TASK[rows], SUBJECTS[rows], 0.05).verdict == "too few subjects to tell"
    )


def test_the_variance_at_chance_is_mann_and_whitneys():
    task, subjects, rng = np.arange(16) < 8, np.arange(16) % 8, np.random.default_rng(0)
    variances = [bootstrap._unbiased_variance(rng.normal(size=16), task, subjects, 0) for _ in range(300)]
    assert np.mean(variances) * 8 / 7 == pytest.approx(17 / (12 * 64), rel=0.1)


def test_fdr_matches_scipy_and_skips_nan():
    p = np.random.default_rng(0).random(30) ** 3
    assert basics.adjust_fdr(np.append(np.nan, p)) == pytest.approx(
        [np.nan, *stats.false_discovery_control(p)], nan_ok=True
    )


def test_icc_matches_shrout_and_fleiss_table():
    ratings = np.array([[9, 2, 5, 8], [6, 1, 3, 2], [8, 4, 6, 8], [7, 1, 2, 6], [10, 5, 6, 9], [6, 2, 4, 7]], float)
    long = pd.DataFrame(ratings).reset_index().melt("index")
    theirs = pingouin.intraclass_corr(long, "index", "variable", "value")["ICC"].iloc[[1, 2, 4]].tolist()
    assert list(vars(agreement.icc(ratings)).values()) == pytest.approx(theirs)
    assert theirs == pytest.approx([0.29, 0.71, 0.62], abs=0.005)


@pytest.mark.slow
def test_repeated_correlation_matches_pingouin():
    data = pd.DataFrame({"x": measure(0), "y": measure(1), "subject": SUBJECTS}).iloc[3:]
    r, df, p, limits, _ = pingouin.rm_corr(data, "x", "y", "subject").iloc[0]
    ours = agreement.repeated_correlation(*(data[name].to_numpy() for name in data))
    assert (ours.r, ours.df, ours.p) == pytest.approx((r, df, p))
    assert (ours.low, ours.high) == pytest.approx(limits, abs=0.006)


def test_bland_altman_and_variation_match_closed_forms():
    differences = measure(0)
    single = agreement.bland_altman(differences, np.arange(96))
    assert single.upper_limit == pytest.approx(differences.mean() + 1.959964 * differences.std(ddof=1))
    by_subject = differences.reshape(24, 4)
    variance = by_subject.mean(axis=1).var(ddof=1) + 3 / 4 * by_subject.var(axis=1, ddof=1).mean()
    repeated = agreement.bland_altman(differences, SUBJECTS)
    assert repeated.lower_limit == pytest.approx(differences.mean() - 1.959964 * variance**0.5)
    assert agreement.variation(differences + 9) == pytest.approx(stats.variation(differences + 9, ddof=1))
    assert np.isnan(agreement.variation(differences))


def test_group_tests_match_scipy_and_follow_normality():
    first, second = np.random.default_rng(0).normal([[0], [0.6]], 1, (2, 20))
    ours = groups.compare_paired(first, second)
    assert ours.p_paired_t == pytest.approx(stats.ttest_rel(first, second).pvalue)
    assert ours.p_shapiro == pytest.approx(stats.shapiro(second - first).pvalue)
    normal, skewed = groups.compare_unpaired(first, second[:15]), groups.compare_unpaired(np.exp(3 * first), second)
    assert (normal.test, normal.p) == ("Student t", pytest.approx(stats.ttest_ind(first, second[:15]).pvalue))
    assert (skewed.test, skewed.p) == ("Mann-Whitney", stats.mannwhitneyu(np.exp(3 * first), second).pvalue)


def test_classifier_matches_scikit_learn_and_holds_subjects_out_whole():
    kept = np.arange(96) % 7 > 0
    features = np.column_stack([measure(0), 1e4 * (measure(0) + measure(1, 0)), measure(2, 0.5)])[kept]
    task, subjects = TASK[kept], SUBJECTS[kept]
    splits, correct = classify.draw_splits(subjects, classify.GROUP_SHARE, 0)[:20], 0
    for out in splits:
        assert len(set(subjects[out])) == 3
        assert not set(subjects[out]) & set(subjects[~out])
        theirs = make_pipeline(LinearDiscriminantAnalysis(), KNeighborsClassifier(7)).fit(features[~out], task[~out])
        correct += np.sum(theirs.predict(features[out]) == task[out])
    assert classify.split_accuracy(features, task, splits) == correct / splits.sum()
