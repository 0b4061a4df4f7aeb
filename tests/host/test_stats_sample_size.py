"""How many more subjects settle a verdict. `benchmarks/study_sample_size.py` has the long simulation."""

import math

import numpy as np
import pytest
from scipy import stats

from skna.stats import MOST_MORE_SUBJECTS, Judgement, bootstrap, judge_loss, measure_loss, more_subjects
from skna.stats import more_subjects_if_no_loss as if_no_loss


def test_with_no_loss_it_is_the_usual_power_calculation():
    """The cohort is large, so that Student's t is normal and no failure is unseen."""
    loss, margin = bootstrap.Loss(difference=0, error=0.035, stake=0.3, subjects=200, count=200), 0.05
    total = 200 + if_no_loss(loss, margin)
    sd = loss.error * math.sqrt(200)
    power = stats.norm.cdf(margin - 1.645 * sd / math.sqrt(total), scale=sd * math.sqrt(total - 200) / total)
    assert power == pytest.approx(0.81, abs=0.012)


def test_a_loss_at_the_margin_cannot_be_settled():
    assert more_subjects(bootstrap.Loss(-0.05, 0.02, 0.4, 40, 40), 0.05) == MOST_MORE_SUBJECTS


@pytest.mark.slow
def test_that_many_more_settle_four_small_pilots_in_five(monkeypatch):
    """Many of these pilots show no error at all, which must not pass for certainty."""
    monkeypatch.setattr(bootstrap, "RESAMPLES", 100)
    monkeypatch.setattr(bootstrap, "_weights", bootstrap._weights.__wrapped__)  # past its cache
    generator, settled = np.random.default_rng(0), []
    subjects, task = np.arange(1012) // 2, np.tile([False, True], 506)
    while len(settled) < 80:
        noise, own = generator.normal(size=(2, 1012))
        columns = [0.9 * noise + 0.44 * own + generator.uniform(1.3, 3) * task, noise + 2.7 * task, task, subjects]
        pilot = [column[:12] for column in columns]
        if judge_loss(*pilot, 0.05).verdict == Judgement.TOO_FEW:
            count = 6 + more_subjects(measure_loss(*pilot), 0.05)
            settled.append(judge_loss(*(column[: 2 * count] for column in columns), 0.05).verdict != Judgement.TOO_FEW)
    assert 0.7 < np.mean(settled) < 0.93
