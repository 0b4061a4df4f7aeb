"""The change from baseline and its cautions, against experiments whose answer is known."""

import re

import numpy as np
import pytest

import nerve_support
import skna
import support
from response_support import analysed, marked, person
from skna.analysis.bursts import SlowEnvelope
from skna.analysis.changes import Comparison
from skna.analysis.design import Design
from skna.analysis.indices import Index
from skna.analysis.results import SegmentResult
from skna.analysis.segments import Segment

PROTOCOL = [(0, "baseline"), (15, "task"), (30, "calm")]


def headlines(result):
    return result.changes.dropna(subset="verdict").set_index("label")


def cautions(result):
    return " ".join(result.summary["answer"]["cautions"])


def with_added(ecg, start_s, samples):
    ecg.samples[round(start_s * ecg.fs) :][: len(samples)] += samples
    return ecg


def test_each_condition_gets_its_true_change_and_a_verdict():
    ecg = person(70, [(15, 25, 1.5), (25, 40, 0.7), (40, 45, 2.1)])
    result = analysed(marked([ecg], [(0, "baseline"), (15, "task"), (25, "calm"), (40, "task"), (45, "after")]))
    table = headlines(result)
    assert table.verdict.to_dict() == {"task": "higher", "calm": "lower", "after": "no clear change"}
    assert table.change_percent.tolist() == pytest.approx([70, -30, 0], abs=4)  # weighted by time, and not 80
    means = result.indices.query("envelope == 'iskna_heart_free' and index == 'mean'").set_index("label").value
    assert (table.baseline["calm"], table.value["calm"]) == (means["baseline"], means["calm"])
    higher, lower, *_ = result.summary["answer"]["conclusions"]
    assert ("higher" in higher, '"task" (+' in higher, "lower" in lower, '"calm" (-' in lower) == (True,) * 4
    assert cautions(result) == ""


def test_one_great_burst_makes_a_condition_higher():
    assert headlines(analysed(marked([person(30, [(20, 22, 8)])], PROTOCOL[:2]))).verdict["task"] == "higher"


def test_the_interval_covers_the_truth_in_an_envelope_that_wanders():
    generator, covered = np.random.default_rng(0), []
    rest, task = Segment("baseline", 0, 30), Segment("task", 30, 60)
    for _ in range(300):
        values = np.exp(0.2 * generator.normal(size=60)).repeat(50) * np.repeat([1, 1.3], 1500)
        means = [[Index("iskna", "mean", half.mean())] for half in np.split(values, 2)]
        results = [SegmentResult(each, 1, indices=mean) for each, mean in zip((rest, task), means, strict=True)]
        envelopes = {"iskna": SlowEnvelope(values, 50, 0, np.zeros(3000, bool))}
        change = Comparison.of(Design([rest], {"task": [task]}), results, envelopes).change("task", ("iskna", "mean"))
        covered.append(change.low_percent < 30 < change.high_percent)
    assert 0.92 < np.mean(covered) < 0.985


def test_a_rest_after_the_task_is_shown_to_be_pooled_and_the_remedy_works():
    recording = marked([person(45, [(15, 30, 2), (30, 45, 1.4)])], [(0.04, "baseline"), (15.04, "task"), (30, "rest")])
    pooled = analysed(recording)
    assert 'pools "baseline" (0–15 s) and "rest" (30–45 s)' in pooled.summary["answer"]["about_baseline"]
    assert headlines(pooled).change_percent.to_dict() == {"task": pytest.approx(100 * (2 / 1.2 - 1), abs=5)}
    assert 'includes "rest" after a task (+' in cautions(pooled)
    alone = analysed(recording, baseline=cautions(pooled).partition("--baseline ")[2])
    assert headlines(alone).change_percent.to_dict() == pytest.approx({"task": 100, "rest": 40}, abs=6)
    assert alone.indices.segment.max() == pooled.indices.segment.max() == 3


def test_windows_outside_a_baseline_are_one_condition_and_no_baseline_gives_no_change():
    ecg = person(40, [(20, 40, 1.5)])
    table = headlines(analysed(ecg, window=10, baseline=(0, 15)))
    assert (table.segments.tolist(), table.change_percent.tolist()) == ([2], [pytest.approx(50, abs=4)])
    result = analysed(marked([ecg], [(5, "one"), (20, "two")]))
    assert result.changes.change_percent.isna().all() and set(result.changes.label) == {"one", "two"}
    assert "There is no baseline" in result.summary["answer"]["about_baseline"]


@pytest.mark.parametrize(("nerve", "verdict"), [(1, "confounded"), (4, "higher")])
def test_a_rise_that_is_gone_without_muscle_is_confounded(data, nerve, verdict):
    muscle = nerve_support.real_muscle(data)[:5000]
    ecg = with_added(person(45, [(15, 30, nerve)]), 20, 12 * muscle / muscle.std())
    result = analysed(marked([ecg], PROTOCOL))
    assert headlines(result).verdict.to_dict() == {"task": verdict, "calm": "no clear change"}
    assert headlines(result).cautions.dropna().str.startswith("Muscle").to_dict() == {"task": True}


def test_so_is_one_from_muscle_that_is_too_weak_to_flag():
    result = analysed(marked([with_added(person(45), 15, support.noise(1.2, 15, 1000))], PROTOCOL))
    assert nerve_support.index(result, "muscle", "share")[0] == 0
    assert (headlines(result).verdict["task"], "muscle band changes" in cautions(result)) == ("confounded", True)


def test_so_is_one_that_comes_with_movement_and_a_new_posture_is_told():
    times_s = np.arange(45 * 50) / 50
    shaking, tilted = 0.3 * np.sin(12 * times_s) * ((times_s > 19) & (times_s < 26)), 1.0 * (times_s >= 30)
    axes = [skna.Signal(f"accel_{n}", 50, "g", x) for n, x in zip("xyz", (shaking, tilted, 1 - tilted), strict=True)]
    result = analysed(marked([person(45, [(20, 25, 3)]), *axes], PROTOCOL))
    assert headlines(result).verdict["task"] == "confounded"
    assert re.search('^Movement may account.* (89|90)° in "calm"', cautions(result))


def test_lost_time_is_told_and_a_lost_condition_is_not_judged():
    ecg = person(45)
    ecg.samples[14_900:36_000] = np.nan
    result = analysed(marked([ecg], PROTOCOL))
    assert 'Too little is usable to judge "task".' in result.summary["answer"]["conclusions"]
    assert '0% of "task" and 60% of "calm"' in cautions(result)


def test_a_change_that_rests_on_few_of_its_markers_says_so():
    markers = [(0, "baseline"), *((12 + number / 2, "key") for number in range(12))]
    assert 'Only 1 of 12 "key" markers start a segment' in cautions(analysed(marked([person(20)], markers)))


def test_the_main_channel_is_not_chosen_by_its_result_and_disagreement_is_told():
    flat = skna.Signal("ECG 1", 1000, "uV", np.zeros(45_000))
    result = analysed(marked([flat, person(45, name="ECG 2"), person(45, [(15, 30, 2)], name="ECG 3")], PROTOCOL))
    assert result.summary["answer"]["channel"] == "ECG 2"
    assert 'differs in 1 of 1 other channels: "ECG 3"' in cautions(result)


def test_normalised_amplitudes_are_the_papers_and_free_of_the_gain():
    ecg = person(30, [(15, 30, 2)])
    louder = skna.Signal("ECG", 1000, "uV", 3 * ecg.samples)

    def means(signal, method, envelope):
        table = analysed(marked([signal], PROTOCOL[:2]), normalize=method).indices
        assert set(table.dropna(subset="normalized")["index"]) == {"max", "mean", "sd"}
        return table[(table.envelope == envelope) & (table["index"] == "mean")].normalized.tolist()

    paper = skna.tvskna(ecg.samples, 1000, normalize=True)
    wanted = [paper.mean(), paper[:15_000].mean(), paper[15_000:].mean()]
    assert means(louder, "variance", "tvskna1") == pytest.approx(wanted, rel=2e-3)
    assert means(ecg, "baseline", "iskna_heart_free") == pytest.approx([1.5, 1, 2], rel=0.03)
    for method, message in (("baseline", "no baseline to normalise"), ("z", "no normalization 'z'")):
        with pytest.raises(skna.SknaError, match=message):
            analysed(ecg, normalize=method)


def test_prd_is_not_missed_on_one_lead():
    assert analysed(person(12)).summary["left_out"] == []
    assert "PRD" in analysed({f"ECG {n}": person(12).samples for n in "abc"}, fs=1000, unit="uV").summary["left_out"][0]
