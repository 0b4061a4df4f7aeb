"""A study on each subject's own scale, and its band powers."""

import math

import numpy as np
import pandas as pd
import pytest

import skna
from cohort_support import band_noise
from skna.nerve.synthetic import synthetic_ecg
from skna.studies import StudyOptions
from skna.studies.manifest import Row
from skna.studies.scaling import normalize
from skna.studies.statistics import compute_statistics

pytestmark = pytest.mark.filterwarnings("ignore::skna.SknaWarning")


@pytest.mark.slow
def test_unit_variance_and_band_powers_are_those_of_white_noise_at_any_gain():
    """The task doubles it, so over the whole recording its variance is 2.5 times that at rest."""
    noise = band_noise(48_000, (100, 1900), np.random.default_rng(1)) * np.repeat([10, 20], 24_000)
    x = synthetic_ecg(12, 4000, bursts=[]).samples_uv + noise
    spans = [("rest", 0.5, 5.5), ("task", 6.5, 11.5)]
    rows = [(gain, file, *span, 4000, "uV") for gain in (1, 3) for file in [gain * x] for span in spans]
    manifest = pd.DataFrame(rows, columns=["subject", "file", "condition", "start", "end", "rate", "unit"])
    result = skna.run_study(manifest, normalize="variance", arm="board-1000", entropy="none", jobs=1)
    found = result.indices.set_index(["index", "arm"]).sort_index()
    sds = np.array([1, 2, 1, 2]) / math.sqrt(2.5)
    for arm in ("reference", "board-1000"):
        assert found.normalized["iskna_mean", arm].tolist() == pytest.approx(sds * math.sqrt(2 / math.pi), rel=0.05)
        assert found.normalized["tvskna1_mean", arm].tolist() == pytest.approx(sds * math.sqrt(math.pi / 2), rel=0.05)
    effects = result.effects.set_index(["index", "arm"]).sort_index()
    assert effects.loc[("iskna_mean", "reference"), ["unit", "auc"]].tolist() == ["SD", 1]
    assert result.verdicts.query("`index` == 'iskna_mean'").reference_auc.item() == 0.75  # as measured

    powers = np.array([100, 400, 900, 3600]) * 850 / 1800
    assert found.value["power_150_1000", "reference"].tolist() == pytest.approx(powers, rel=0.08)
    assert found.value["relative_power_250_500", "board-1000"].tolist() == pytest.approx([100 * 250 / 350] * 4, rel=0.1)
    assert {"power_150_1000", "relative_power_250_500"} <= set(result.verdicts["index"])


def by_baseline(protocol, rise):
    """24 subjects whose levels differ by far more than a task raises them."""
    generator, count = np.random.default_rng(0), 24 * len(protocol)
    rows = [
        Row(number, str(number // len(protocol)), "file", condition, *[None] * 4, math.nan, {}, False, None)
        for number, condition in enumerate(protocol * 24)
    ]
    table = pd.DataFrame([(row.number, row.subject, row.condition) for row in rows])
    table = table.set_axis(["segment", "subject", "condition"], axis=1)
    levels = generator.lognormal(0, 0.5, 24).repeat(len(protocol)) * generator.normal(1, 0.02, count)
    table = table.assign(value=levels * np.where(table.condition == "task", rise, 1), index="iskna_mean", unit="uV")
    table = table.assign(channel="ecg", m=np.nan, r=np.nan, pain=np.nan, band_sd=np.nan)
    table = pd.concat([table.assign(arm=arm) for arm in ("reference", "board-500")], ignore_index=True)
    scaling = normalize(table, rows, "baseline", "rest")
    (verdict,) = compute_statistics(table, StudyOptions(), {}, scaling)[1]["verdicts"]
    return table, scaling, verdict


def test_the_baseline_that_sets_the_scale_is_not_judged_on_it():
    table, _, verdict = by_baseline(["rest", "task", "rest"], 1.2)
    values = table.value.to_numpy().reshape(-1, 3)
    assert table.normalized.tolist() == pytest.approx((values / values[:, :1]).ravel())
    assert (verdict["reference_auc"], verdict["segments"]) == (1, 48)
    assert by_baseline(["rest", "task", "rest"], 1)[2]["verdict"] == "reference does not discriminate"


def test_with_one_baseline_each_the_statistics_stay_as_measured_and_say_so():
    table, scaling, verdict = by_baseline(["rest", "task"], 1.2)
    assert table.normalized.notna().all() and verdict["reference_auc"] < 0.7
    assert "24 of 24 subjects have no second segment of rest" in scaling.remark
