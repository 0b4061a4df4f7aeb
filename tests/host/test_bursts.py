import numpy as np
import pytest

import nerve_support as made
import skna
import support
from skna.analysis import bursts
from skna.analysis.pipeline import analyse
from skna.analysis.settings import Settings
from skna.analysis.sources import Asked, choose
from skna.nerve import synthetic_ecg


def detect(x, fs, baseline=None):
    recording = skna.Recording((skna.Signal("ecg", fs, "uV", x),))
    return analyse(choose(recording, Asked()), Settings(entropy="none"), None, len(x) / fs, baseline).channels[0].bursts


@pytest.mark.parametrize("baseline", [None, "0:30"])
@pytest.mark.parametrize("fs", [500, 1000, 4000])
@pytest.mark.slow
def test_bursts_of_twice_the_baseline_are_found_with_few_false_ones(fs, baseline):
    generator, x = np.random.default_rng(fs), support.noise(1, 240, fs, 1)
    starts_s = np.arange(32, 236, 5) + generator.uniform(0, 2, 41)
    lengths_s = np.resize([0.5, 0.5, 1, 2], 41)
    for start_s, length_s in zip(starts_s, lengths_s, strict=True):
        x[round(start_s * fs) : round((start_s + length_s) * fs)] *= 2
    for envelope, result in detect(x, fs, baseline).items():
        overlap = np.array(
            [(b.onset_s < starts_s + lengths_s) & (b.onset_s + b.duration_s > starts_s) for b in result.found]
        )
        assert overlap.any(axis=0).mean() >= 0.95, envelope
        assert len(overlap) - overlap.any(axis=0).sum() <= 4, envelope  # a burst found twice counts as a false one


@pytest.mark.parametrize("fs", [500, 1000, 4000])
def test_plain_noise_has_under_one_burst_a_minute(fs):
    assert all(len(result.found) <= 4 for result in detect(support.noise(1, 240, fs), fs).values())


def slow(values, cut=()):
    return bursts.SlowEnvelope(values, 100, 10, np.isin(np.arange(len(values)), cut))


def test_a_burst_has_the_size_of_its_shape():
    envelope = np.ones(1000)
    envelope[200:250], envelope[500:509], envelope[700:720] = 5, 9, np.nan
    assert slow(envelope).bursts(2) == [bursts.Burst(onset_s=12, duration_s=0.5, peak=5, area=1.5)]


def test_a_gated_beat_is_part_of_a_burst_but_makes_none():
    envelope = np.ones(1000)
    envelope[200:250] = envelope[500:520] = 5
    found = slow(envelope, cut=[*range(220, 236), *range(502, 518)]).bursts(2)
    assert [(burst.onset_s, burst.duration_s) for burst in found] == [(12, 0.5)]


def test_without_a_baseline_the_threshold_is_3_sd_up_despite_spikes():
    values = np.append(np.random.default_rng(0).normal(1, 0.1, 10_000), [1e4] * 50)
    assert slow(values).threshold() == (pytest.approx(1.3, abs=0.01), "median")


def rates(result):
    return [made.index(result, envelope, "burst_rate")[0] for envelope in ("iskna", "tvskna1", "iskna_gated")]


@pytest.mark.parametrize("baseline", [None, (0, 15)])
@pytest.mark.slow
def test_beats_are_no_bursts_on_any_resting_lead(data, baseline):
    assert max(max(rates(made.analysed(x, baseline=baseline))) for x in made.ptb(data).values()) <= 10


@pytest.mark.parametrize("baseline", [None, (0, 12)])
def test_bursts_are_found_on_a_lead_where_the_qrs_is_larger(data, baseline):
    starts_s = np.arange(13, 37, 2.45)
    result = made.analysed(made.with_bursts(made.ptb(data)["v3"], 1000, starts_s, 0.5), baseline=baseline, window=12)
    for envelope in ("iskna", "tvskna1"):
        found, others = made.hits(result, envelope, starts_s, 0.5)
        assert (found >= 9, others <= 2) == (True, True)
    own = result.bursts.query("envelope == 'tvskna1' and 12 <= onset_s < 24")
    names = ("rate", "share", "duration", "amplitude", "area")
    wanted = [25, 5 * 0.5 / 12, 0.5, own.peak.mean(), own.area.mean()]
    for envelope in ("tvskna1", "tvskna1_heart_free"):
        assert [made.index(result, envelope, f"burst_{name}", 2)[0] for name in names] == pytest.approx(
            wanted, rel=0.15
        )
    assert made.index(result, "tvskna1", "burst_area", 1)[1] == "no bursts"


def test_activity_that_never_stops_has_no_rate_but_all_of_the_time():
    x = support.noise(1, 60, 1000)
    x[19_000:] *= 3
    result = made.analysed(x, baseline=(0, 18))
    assert [made.index(result, "iskna", name, 2)[0] for name in ("burst_rate", "burst_share")] == [0, 1]


@pytest.mark.slow
def test_pieces_of_a_recording_have_about_the_rate_of_the_whole(data):
    x = np.load(data / "physio-resp/ecg2.npy")
    pieces = np.array([rates(made.analysed(x[first : first + 40_000])) for first in range(0, 600_000, 40_000)])
    assert pieces.mean(axis=0) == pytest.approx(rates(made.analysed(x)), abs=1.5)
    assert pieces.max() < 10


@pytest.mark.parametrize("with_beats", [True, False])
def test_a_boards_rows_give_the_bursts_and_not_the_beats(data, with_beats):
    starts_s, lead = np.arange(5, 36, 3.1), made.ptb(data)["v3"]
    rows = skna.run(made.with_bursts(lead, 1000, starts_s, 0.6), 1000, fs=1000, unit="uV").query("flags == 0")
    beats_s = skna.detect_beats(lead, 1000) / 1000 if with_beats else np.empty(0)
    envelope = bursts.SlowEnvelope.of_rows(rows.iskna_uv.to_numpy(), 50, rows.time_s.iloc[0], beats_s)
    onsets_s = np.array([burst.onset_s for burst in envelope.bursts(envelope.threshold()[0])])
    assert len(onsets_s) >= (10 if with_beats else 7)
    assert np.abs(onsets_s[:, None] - starts_s).min(axis=1).max() < 0.3


@pytest.mark.parametrize("baseline", [None, (0, 3.5)])
def test_the_function_finds_the_bursts_of_an_analysis(baseline):
    x = synthetic_ecg(30, 1000).samples_uv
    found = skna.find_bursts(skna.iskna(skna.remove_qrs(x, 1000), 1000), 1000, baseline)
    wanted = made.analysed(x, baseline=baseline).bursts.query("envelope == 'iskna'")
    assert len(found) == 4
    np.testing.assert_allclose(found, wanted[found.columns], rtol=0.02)
    assert found.attrs["threshold"] == pytest.approx(wanted.threshold.iloc[0], rel=0.005)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.ones(500), 1), "cannot show bursts"),
        ((support.noise(1, 5, 100), 100), "negative"),
        ((np.full(500, np.nan), 100), "NaN"),
        ((np.ones((2, 500)), 100), "one channel"),
        ((np.ones(500), 100, (10, 20)), "under 1 s"),
        ((np.ones(500), 100, (1, 2, 3)), "no baseline"),
        ((np.ones(500), 100, "rest"), "no array"),
    ],
)
def test_the_function_names_bad_input(arguments, message):
    with pytest.raises(skna.SknaError, match=message):
        skna.find_bursts(*arguments)
