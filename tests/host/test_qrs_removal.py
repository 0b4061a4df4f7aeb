"""`skna.remove_qrs`, and the heart-free indices that rest on it."""

import warnings

import numpy as np
import pytest

import nerve_support as made
import skna
from skna.nerve import heart_parts
from skna.nerve.gating import near_beats

pytestmark = [
    pytest.mark.filterwarnings("ignore::skna.SknaWarning"),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]


def test_no_ptb_lead_leaks_afterwards(data):
    for name, x in made.ptb(data).items():
        assert 0.9 < made.leakage(skna.remove_qrs(x, 1000), 1000, skna.detect_beats(x, 1000)) < 1.15, name


@pytest.mark.parametrize(
    ("path", "options"),
    [
        ("neurokit/ecg_1000hz.csv", {"fs": 1000, "unit": "mV"}),
        ("bioread-acq/r42_test.acq", {}),
        ("macecgdb/test01_00s", {}),
    ],
)
def test_glitches_and_a_handful_of_beats_make_nothing_worse(data, path, options):
    lead = skna.read(data / path, **options)[0]
    beats = skna.detect_beats(lead.samples, lead.fs)
    before, after = (made.leakage(x, lead.fs, beats) for x in (lead.samples, skna.remove_qrs(lead.samples, lead.fs)))
    assert after < before + 0.03


@pytest.mark.parametrize("name", ["real", *made.HARD_LEADS])
def test_a_tenth_is_left_of_a_leakage_over_5(data, name):
    x, fs = (made.leakiest_lead(data), 1000) if name == "real" else made.hard_lead(data, name)[:2]
    beats = skna.detect_beats(x, fs)
    before, after = made.leakage(x, fs, beats), made.leakage(skna.remove_qrs(x, fs), fs, beats)
    assert before > 5
    assert 0.85 < after < 1 + (before - 1) / 10


@pytest.mark.parametrize("times_the_band", [1, 4])
@pytest.mark.parametrize("name", ["ii", "v3", "vx"])
def test_noise_within_the_qrs_stays(data, name, times_the_band):
    x = made.ptb(data)[name]
    assert min(made.kept_of_noise(x, 1000, skna.detect_beats(x, 1000), times_the_band)) > 0.9


def test_the_result_is_the_signal_that_was_under_the_heart(data):
    x, beats = made.heart(data, sway=0)
    under = made.white(1, len(x), 1000) + 3 * np.sin(2 * np.pi * 301.3 * np.arange(len(x)) / 1000)
    jittered = beats + np.random.default_rng(0).integers(-15, 15, len(beats))
    freed, wanted = (made.in_band(each, 1000)[0] for each in (skna.remove_qrs(x + under, 1000, jittered), under))
    qrs = near_beats(len(x), beats, 1000, 0.05)
    assert (freed - wanted)[qrs].std() < 0.25 * wanted.std()
    assert freed[qrs].std() == pytest.approx(wanted[qrs].std(), rel=0.05)


def spoiled(data):
    """Beat 20 is a lone ectopic, and beat 30 has a glitch."""
    x, beats = made.heart(data, 30, ectopic_every=21)
    x[beats[30] + 10] += 400
    return x + made.white(2, len(x), 1000), beats


def test_a_lone_ectopic_and_a_glitch_come_back_unchanged_with_a_warning(data):
    x, beats = spoiled(data)
    with pytest.warns(skna.SknaWarning, match=rf"2 of {len(beats)} beats .* {beats[20] / 1000:.2f}, "):
        changed = skna.remove_qrs(x, 1000, beats) != x
    assert [number for number, beat in enumerate(beats) if not changed[beat - 60 : beat + 60].any()] == [20, 30]


def test_an_analysis_gates_those_beats(data):
    result = made.analysed(spoiled(data)[0])
    alone = skna.tvskna(made.white(2, 30_000, 1000), 1000)
    assert made.index(result, "tvskna1", "max")[0] > 5 * alone.max()
    found = [made.index(result, "tvskna1_heart_free", name)[0] for name in ("max", "mean", "sd")]
    assert found == pytest.approx([alone.max(), alone.mean(), alone.std()], rel=0.1)
    assert result.bursts.empty


def test_one_odd_beat_does_not_spoil_the_fit_of_the_others(data):
    x, beats = made.heart(data, sway=2)
    x += made.white(0.5, len(x), 1000)
    odd = x + 150 * np.exp(-0.5 * ((np.arange(len(x)) - beats[0] - 90) / 4) ** 2)
    usual, beside_odd = (made.leakage(skna.remove_qrs(y, 1000, beats)[900:], 1000, beats[1:] - 900) for y in (x, odd))
    assert beside_odd < usual + 0.1  # any change moves it by 0.05; with its terms lost, the fit leaves 0.25 more


def test_a_burst_over_a_beat_is_no_glitch(data):
    x = made.ptb(data)["v3"].copy()
    x[10_000:12_000] += 60 * made.band_noise(2000, 1000, 0)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        skna.remove_qrs(x, 1000, skna.detect_beats(made.ptb(data)["v3"], 1000))


@pytest.mark.slow
@pytest.mark.parametrize(("fs", "lead", "noise_uv"), [(500, "v2", 1.5), (1000, "v3", 3), (1000, "vz", 0.8)])
def test_a_faster_heart_moves_only_the_plain_indices(data, fs, lead, noise_uv):
    means = []
    for per_minute in (65, 100):
        x = made.heart(data, 160, fs, per_minute, lead)[0] + made.white(noise_uv, 160 * fs, fs)
        table = made.analysed(x, fs, entropy="basic").indices
        means.append(table[table.segment > 0].groupby(["envelope", "index"]).value.mean())
    change = (means[1] / means[0] - 1).abs()
    assert change["tvskna1", "mean"] > 0.08
    for envelope in ("iskna_heart_free", "tvskna1_heart_free"):
        assert change[envelope, "mean"] < 0.015
        assert change[envelope][["sample_entropy", "approximate_entropy", "mobility"]].max(skipna=False) < 0.03


@pytest.mark.parametrize("name", ["sways three times as much", "paced", "170 a minute", "at 4 kHz", "bigeminy"])
def test_heart_free_means_and_powers_are_those_of_the_noise_alone(data, name):
    x, fs, _ = made.hard_lead(data, name)
    lines = 2 * np.sin(2 * np.pi * 200 * np.arange(len(x)) / fs)
    noise = x - made.heart(data, **made.HARD_LEADS[name])[0]
    result, alone = made.analysed(x + lines, fs), made.analysed(noise, fs)
    for band in ("iskna", "tvskna1", "tvskna3"):
        wanted = made.index(alone, band, "mean")[0]
        assert made.index(result, band + "_heart_free", "mean")[0] == pytest.approx(wanted, rel=0.08)
    assert result.band_power.heart_free_power[1] == pytest.approx(alone.band_power.power[1], rel=0.15)


def test_short_stretches_learn_from_each_other(data):
    x = made.ptb(data)["v3"].copy()
    whole = made.index(made.analysed(x), "tvskna1_heart_free", "mean")[0]
    x[np.arange(len(x)) % 2300 > 2200] = np.nan
    result = made.analysed(x)
    assert made.index(result, "tvskna1_heart_free", "mean")[0] == pytest.approx(whole, rel=0.02)
    pieces = np.split(made.ptb(data)["v3"][:36_000], 18)  # of under 3 beats each
    beats = skna.detect_beats(made.ptb(data)["v3"], 1000)
    own = [beats[beats // 2000 == number] % 2000.0 for number in range(18)]
    assert sum(len(part.unfitted) for part in heart_parts(pieces, own, 1000)) < len(beats) / 8


@pytest.mark.parametrize(
    ("x", "beats"), [(np.zeros(5000), None), (np.zeros(5000), [0, 900, 1800, 2700, 4999]), (np.arange(900.0), [])]
)
def test_with_nothing_to_subtract_the_signal_comes_back(x, beats):
    np.testing.assert_allclose(skna.remove_qrs(x, 1000, beats), x, atol=1e-9)


def test_a_signal_without_beats_gets_a_warning():
    with pytest.warns(skna.SknaWarning, match="no beats"):
        skna.remove_qrs(made.white(1, 5000, 1000), 1000)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.zeros(5000), 360), "too low"),
        ((np.full(5000, np.nan), 1000), "NaN"),
        ((np.zeros(5000), 1000, [0.5, 1.3, 2.1]), "not seconds"),
        ((np.zeros(5000), 1000, np.arange(5000) % 800 == 0), "a mask"),
        ((np.zeros(5000), 1000, [100, 5000]), "in 5000 samples"),
        ((np.zeros(100), 1000, [50]), "too short"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(skna.SknaError, match=message):
        skna.remove_qrs(*arguments)
