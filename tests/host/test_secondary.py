"""Paper 003's secondary measures, and the band powers of paper 000."""

import antropy
import numpy as np
import pytest

import skna
from skna.nerve import secondary_measures, synthetic_ecg
from support import noise, tone

PEERS = {
    "permutation_entropy": (skna.permutation_entropy, antropy.perm_entropy),
    "spectral_entropy": (skna.spectral_entropy, lambda x, **options: antropy.spectral_entropy(x, 1000, **options)),
    "svd_entropy": (skna.svd_entropy, antropy.svd_entropy),
    "dfa": (skna.detrended_fluctuation, antropy.detrended_fluctuation),
    "higuchi": (skna.higuchi_fd, antropy.higuchi_fd),
    "petrosian": (skna.petrosian_fd, antropy.petrosian_fd),
}
SIGNALS = {
    "envelope": lambda n: skna.tvskna(noise(1, 6, 4000), 4000)[:n],
    "noise": lambda n: noise(1, n, 1),
    "ties": lambda n: np.rint(noise(1, n, 1)),
    "offset": lambda n: 1e4 + noise(1, n, 1).cumsum(),
}


@pytest.mark.parametrize("signal", SIGNALS)
@pytest.mark.parametrize("n", [58, 701, 20_000])
def test_each_equals_antropy(signal, n):
    x = SIGNALS[signal](n)
    for name, (ours, theirs) in PEERS.items():
        assert ours(x) == pytest.approx(theirs(x), rel=1e-7), name  # antropy adds 1e-9 to a slope's divisor


@pytest.mark.parametrize("order", [2, 4, 5, 6, 9])
def test_their_options_are_antropys(order):
    x = SIGNALS["ties"](3000)
    for name, options in {
        "permutation_entropy": {"order": order, "delay": 3, "normalize": True},
        "svd_entropy": {"order": order, "delay": 2, "normalize": True},
        "spectral_entropy": {"normalize": True},
        "higuchi": {"kmax": order},
    }.items():
        ours, theirs = PEERS[name]
        assert ours(x, **options) == pytest.approx(theirs(x, **options), rel=1e-7), name


def test_noise_a_walk_and_a_tone_have_their_known_values():
    white = noise(1, 50_000, 1)
    assert [skna.detrended_fluctuation(x) for x in (white, white.cumsum())] == pytest.approx([0.5, 1.5], abs=0.05)
    assert [skna.higuchi_fd(x) for x in (white, white.cumsum(), np.arange(99))] == pytest.approx([2, 1.5, 1], abs=0.02)
    assert skna.permutation_entropy(white) == pytest.approx(np.log2(6), abs=0.001)
    assert skna.spectral_entropy(tone(10, 1, 2, 1000) + tone(30, 1, 2, 1000)) == pytest.approx(1)


@pytest.mark.parametrize(
    ("measure", "x", "reason"),
    [
        (skna.spectral_entropy, [0.1] * 99, "constant"),
        (skna.detrended_fluctuation, [0.1] * 99, "constant"),
        (skna.higuchi_fd, [0.1] * 99, "constant"),
        (skna.higuchi_fd, [1, 2, 5] * 33, "repeats every 3"),
        (skna.svd_entropy, [0] * 99, "all zeros"),
    ],
)
def test_what_is_undefined_is_nan_with_a_reason(measure, x, reason):
    with pytest.warns(skna.SknaWarning, match=reason):
        assert np.isnan(measure(x))


def test_bad_input_is_refused():
    for ours, _ in PEERS.values():
        for x, cause in (([1.0], "too short"), ([1, np.nan] * 50, "NaN")):
            with pytest.raises(skna.SknaError, match=cause):
                ours(x)
    for options in ({"order": 1}, {"order": 2.5}, {"order": 21}, {"delay": 0}):
        with pytest.raises(skna.SknaError, match="impossible"):
            skna.permutation_entropy(np.arange(99), **options)
    assert "needs 58" in secondary_measures(noise(1, 57, 1))["dfa"][1]


def test_band_powers_are_those_of_tones():
    x = tone(60, 99, 3, 4000) + tone(200, 4, 3, 4000) + tone(700, 2, 3, 4000) + tone(1400, 20**0.5, 3, 4000)
    powers = skna.band_powers(x, 4000)
    assert powers.percent == pytest.approx([40, 0, 10, 0, 0, 50, 0, 0], abs=0.01)
    assert powers.skna_power == pytest.approx(10, rel=1e-3)
    with pytest.raises(skna.SknaError, match="too short"):
        skna.band_powers(x[:1000], 4000)


@pytest.mark.filterwarnings("ignore::skna.SknaWarning")
def test_analyze_gives_them_for_each_segment():
    x = synthetic_ecg(20, 1000).samples_uv + tone(200, 30, 20, 1000)
    result = skna.analyze(x, 1000, "uV", window=5, notch=False, entropy="sweep")
    rows = result.indices.query("segment == 2 and m.isna()").set_index(["envelope", "index"]).sort_index()
    envelope = skna.iskna(x, 1000)[5000:10_000]
    for name, (_, theirs) in PEERS.items():
        assert rows.value["iskna", name] == pytest.approx(theirs(envelope), rel=1e-5)
        assert np.isfinite(rows.value["tvskna1_heart_free", name])
    bands = result.band_power.query("segment == 2")
    assert rows.value["relative_power"].tolist() == pytest.approx(bands.percent.tolist())
    assert rows.value["power", "150_1000"] == pytest.approx(450, rel=0.05)
    assert rows.value["power_heart_free", "150_1000"] == pytest.approx(bands.heart_free_power.sum())
    assert rows.note["power", "150_1000"] == "only up to 500 Hz"
