"""Which intervals are removed by their timing, and how a spectrum bridges them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import skna
from heart_support import labelled, normal_rmssd_ms, sinus_times
from skna.heart.intervals import Intervals

pytestmark = pytest.mark.filterwarnings("ignore:LF and HF")


def sinus_ms(count=200):
    return 1000 * np.diff(sinus_times(count + 1, swing=0.02))


def times(rr_ms):
    return np.append(0, np.cumsum(rr_ms)) / 1000


def test_slow_deep_breathing_keeps_all_its_intervals_and_gets_its_modes(data):
    x = np.load(data / "physio-resp/ecg2.npy")[::4]
    new, old = (skna.analyze(x, 250, "uV", ectopic=rule) for rule in ("adaptive", "paper"))
    assert (new.summary["hearts"][0]["removed"], len(new.pdm)) == (0, 11)
    assert new.summary["hearts"][0]["lf_hf"] == pytest.approx(6.1, abs=0.1)
    assert old.summary["hearts"][0]["removed"] > 25


def test_healthy_people_lose_only_their_ectopic_beats(data):
    """Among these, an interval is up to twice the one before it."""
    lists_ms = {path.stem: 4 * np.diff(np.loadtxt(path)) for path in data.glob("gudb-beats/*.tsv")}
    assert max(np.max(each[1:] / each[:-1]) for each in lists_ms.values()) > 1.8
    removed = {name: each[~Intervals.of(each).normal].tolist() for name, each in lists_ms.items()}
    assert removed["s00_maths_cs"] == [700, 1052]
    assert sum(map(len, removed.values())) <= 4  # of 8,000


@pytest.mark.parametrize(
    "breath_ms", [(700, 1050, 900, 780, 720), (800, 780, 1170, 1100), (800, 800, 1200), (800,) * 9 + (1200,)]
)
def test_a_breath_may_lengthen_an_interval_by_half(breath_ms):
    rr_ms = np.resize(breath_ms, 300) * np.random.default_rng(0).normal(1, 0.015, 300)
    assert Intervals.of(rr_ms).normal.all()
    assert not Intervals.of(rr_ms, "paper").normal.all()


@pytest.mark.parametrize(
    ("shares", "reasons"),
    [
        ([0.7, 1.3], ["premature", "pause"]),
        ([0.85, 1.15], ["premature", "pause"]),  # the paper's rule misses it
        ([0.75, 1.05], ["premature", "pause"]),
        ([0.6, 0.55, 1.4], ["premature", "premature", "pause"]),
        ([0.5] * 12 + [1.3], ["premature"] * 12 + ["pause"]),
        ([0.72, 0.28, 1], ["premature", "premature", "pause"]),
        ([2], ["missed"]),
        ([2, 2], ["missed", "missed"]),
        ([5], ["range"]),
        ([0.6, 1.4] * 15, ["premature", "pause"] * 15),
    ],
)
def test_each_kind_of_fault_goes_and_nothing_else(shares, reasons):
    rr_ms = sinus_ms()
    rr_ms[100 : 100 + len(shares)] *= shares
    assert Intervals.of(rr_ms).reasons.tolist() == [""] * 100 + reasons + [""] * (100 - len(reasons))


def test_without_a_rule_only_the_impossible_goes():
    assert Intervals.of([800, 400, 1200, 5000, 800, 100], "none").reasons.tolist() == ["", "", "", "range", "", "range"]
    with pytest.raises(skna.SknaError, match="adaptive, paper, none"):
        skna.hrv(times(sinus_ms()), ectopic="kubios")


def test_labelled_beat_times_give_the_rmssd_of_the_normal_beats(data):
    found = skna.hrv(labelled(data, "100")[1] / 360)
    assert found.rmssd_ms == pytest.approx(normal_rmssd_ms(data, "100"), rel=0.03)


@pytest.mark.parametrize("record", ["208", "118e06"])
@pytest.mark.filterwarnings("ignore::skna.SknaWarning")
def test_with_the_ecg_so_do_those_of_many_ectopic_beats_or_of_much_noise(data, record):
    """A pause of two intervals counts as a missed beat, whatever its label."""
    found = skna.analyze(labelled(data, record)[0], 360, "uV", pdm_window=3000).summary["hearts"][0]
    assert found["rmssd_ms"] == pytest.approx(normal_rmssd_ms(data, record, longest_ms=1200), rel=0.15)


def test_fibrillation_is_pointed_out_though_little_of_it_is_removed():
    with pytest.warns(skna.SknaWarning, match="at random"):
        skna.hrv(times(750 * np.random.default_rng(0).lognormal(0, 0.15, 500)))


def test_a_spectrum_bridges_isolated_beats_and_says_how_much():
    rr_ms = sinus_ms(600)
    clean = skna.hrv(times(rr_ms))
    rr_ms[20::40], rr_ms[21::40] = rr_ms[20::40] - 250, rr_ms[21::40] + 250
    bridged = skna.hrv(times(rr_ms))
    assert (bridged.lf_ms2, bridged.hf_ms2) == pytest.approx((clean.lf_ms2, clean.hf_ms2), rel=0.03)
    assert (bridged.coverage_percent, bridged.bridged_percent) == pytest.approx((95, 5), abs=0.3)
    assert (clean.bridged_percent, bridged.spectrum_coverage_percent > 99) == (0, True)


def test_frames_with_too_many_are_left_out_of_it():
    rr_ms = sinus_ms(900)
    rr_ms[450::6], rr_ms[451::6] = rr_ms[450::6] - 250, rr_ms[451::6] + 250
    with pytest.warns(skna.SknaWarning, match="17% of the intervals"):
        result = skna.hrv(times(rr_ms))
    assert 40 < result.spectrum_coverage_percent < 56


@pytest.mark.slow
@pytest.mark.parametrize(("rule", "removed"), [("adaptive", 2), ("paper", 0), ("none", 0)])
def test_the_rule_is_an_option_of_both_commands(cli, rule, removed):
    rr_ms = sinus_ms()
    rr_ms[100:102] = rr_ms[99] * np.array([0.86, 1.02])
    np.savetxt("rr.txt", rr_ms)
    analysed = cli("analyze", "rr.txt", "--unit", "ms", "--out", "r", "--ectopic", rule, "--json")
    assert analysed.json()["hearts"][0]["removed"] == removed
    np.savetxt("task.txt", rr_ms - 10)
    Path("m.csv").write_text("subject,file,condition,unit\n1,rr.txt,rest,ms\n1,task.txt,task,ms\n")
    assert cli("study", "m.csv", "--out", "s", "--ectopic", rule, "--jobs", 1).status == 0
    assert pd.read_csv("s/indices.csv").query("`index` == 'heart_removed'").value.tolist() == [removed] * 2
