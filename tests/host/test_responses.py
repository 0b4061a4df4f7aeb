"""Responses to events, against ones of known timing and size."""

import re

import numpy as np
import pytest

import response_support as made
import skna
import support
from response_support import LATENCY_S, analysed, marked, person
from skna.board import resample_ideally

TONES_S, SHAMS_S = [6.3, 19.1, 31.7], [12.9, 25.4]
MARKERS = sorted([(time_s, "tone") for time_s in TONES_S] + [(time_s, "sham") for time_s in SHAMS_S])


@pytest.fixture(scope="module")
def leads(data):
    return made.real_leads(data)


def assert_timed(table):
    assert table.label.tolist() == [label for _, label in MARKERS]
    tones, shams = (table[table.label == label] for label in ("tone", "sham"))
    np.testing.assert_allclose(tones.onset_latency_s, LATENCY_S, atol=0.15)
    np.testing.assert_allclose(tones.offset_latency_s, LATENCY_S + 2, atol=0.2)
    assert shams.responded.tolist() == [False, False]
    assert shams[["onset_latency_s", "offset_latency_s", "peak", "area"]].isna().all(axis=None)


@pytest.mark.parametrize(
    ("lead", "size", "rate_hz", "options"),
    [
        ("PTB ii", 2, 1000, {}),
        ("PTB vx", 4, 1000, {}),  # its beats are gated
        ("physio-resp", 30, 1000, {}),
        ("PTB v5", 5, 500, {}),
        ("PTB i", 5, 1000, {"smoothing": "leaky"}),
    ],
)
def test_responses_in_real_ecg_are_timed_and_shams_get_no_latency(leads, lead, size, rate_hz, options):
    ecg = made.with_responses(made.first(leads[lead], 38), TONES_S, size)
    ecg = skna.Signal("ECG", rate_hz, "uV", resample_ideally(ecg.samples, ecg.fs, rate_hz))
    assert_timed(analysed(marked([ecg], MARKERS), **options).responses)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"beats": 1}])
def test_so_are_those_in_a_boards_features(leads, tmp_path, options):
    ecg = made.with_responses(made.first(leads["physio-resp"], 39), TONES_S, 5)
    table = analysed(made.on_board(tmp_path / "a.xdf", ecg, MARKERS, **options)).responses
    assert set(table.channel) == {"board_1"}
    assert_timed(table)


@pytest.mark.slow
def test_no_marker_in_five_minutes_of_rest_gets_a_latency(leads):
    markers = [(time_s, "sham") for time_s in np.arange(4, 295, 3.0)]
    table = analysed(marked([made.first(leads["physio-resp"], 300)], markers), segments=[("a", 4, 9)]).responses
    assert table.responded.tolist() == [False] * 98


def test_peak_area_and_average_are_those_of_the_envelope_on_the_files_own_clock():
    start_s, times_s = 1.7e9, np.array([8, 18, 28])
    ecg = person(36, [(time_s + 0.7, time_s + 2.7, 4) for time_s in times_s], fs=4000)
    late = skna.Signal("ECG", 4000, "uV", ecg.samples, start_s)
    result = analysed(marked([late], [(start_s + time_s, "tone") for time_s in times_s]))
    envelope, table = skna.iskna(ecg.samples, 4000), result.responses
    peaks = [envelope[4000 * time_s : 4000 * (time_s + 4)].max() for time_s in times_s]
    np.testing.assert_allclose(table.onset_latency_s, 0.7, atol=0.04)
    np.testing.assert_allclose(table.peak, peaks, rtol=0.04)
    np.testing.assert_allclose(table.area, 2 * 3 * envelope[:28_000].mean(), rtol=0.07)
    average = result._analysis.answer.main.responses.averages["tone"]
    before, during, after = (average.mean[abs(average.times_s - at_s) < 0.6].mean() for at_s in (0, 1.7, 3.4))
    assert (during / before, after / before) == pytest.approx((4, 1), rel=0.07)


def test_what_cannot_be_told_is_neither_a_response_nor_none():
    ecg = person(70, [(9, 13, 4), (21.2, 23.2, 4), (41, 70, 4)])
    ecg.samples[20_500:21_800] = ecg.samples[31_000:33_000] = np.nan
    markers = [(0.2, "early"), (10, "raised"), (20, "onset lost"), (30, "gap"), (40, "unending"), (80, "outside")]
    table = analysed(marked([ecg], markers)).responses.set_index("label")
    assert table.responded.dropna().to_dict() == {"unending": True}
    assert table.onset_latency_s.dropna().to_dict() == {"unending": pytest.approx(1, abs=0.1)}
    assert table.offset_latency_s.isna().all()
    words = ["usable before", "already raised", "unusable", "unusable", "end was not seen", "no usable samples"]
    assert all(word in note for word, note in zip(words, table.note, strict=True))


def test_a_response_belongs_to_the_last_marker_before_it_and_lies_in_the_window():
    recording = marked([person(40, [(11.2, 13, 4), (27, 29, 4)])], [(7, "cue"), (10, "tone"), (20, "slow")])
    assert analysed(recording).responses.responded.tolist() == [False, True, False]
    assert analysed(recording, response_window=8).responses.onset_latency_s[2] == pytest.approx(7, abs=0.1)
    with pytest.raises(skna.SknaError, match="response window"):
        analysed(recording, response_window=0)


def test_the_starts_of_given_segments_are_events_and_those_of_windows_are_not():
    ecg = person(24, [(11.2, 13, 4)])
    table = analysed(marked([ecg], [(10, "tone")]), segments=[("tone", 10, 15), ("calm", 16, 24)]).responses
    assert table[["label", "responded"]].to_numpy().tolist() == [["tone", True], ["calm", False]]
    assert analysed(ecg, window=5).responses.empty


def test_an_unfit_channel_gets_no_latency_and_only_the_heart_is_told():
    coarse = np.round((person(20, [(11.2, 13, 20)]).samples + support.noise(3, 20, 1000)) / 10) * 10
    result = analysed(marked([skna.Signal("ECG", 1000, "uV", coarse)], [(2, "baseline"), (10, "tone")]))
    assert set(result.responses.note) == {"the channel is unfit"}
    unfit, heart = result.summary["answer"]["conclusions"]
    assert unfit.startswith("No channel is fit") and heart.startswith("The heart rate was 7")
    assert result.changes.verdict.dropna().tolist() == ["unfit"]


def test_bursts_that_come_by_themselves_are_counted_as_chance():
    ecg = person(100, [(time_s, time_s + 1, 4) for time_s in range(7, 100, 15)])
    answer = analysed(marked([ecg], [(20, "tone"), (50, "tone")])).summary["answer"]
    assert answer["conclusions"][0].startswith('A response followed 2 of 2 "tone" events')
    assert re.match(r"By chance, [45] of 1\d windows", answer["cautions"][0])
