import numpy as np
import pytest

import skna
import support
from skna.analysis import bursts
from skna.analysis.pipeline import analyse
from skna.analysis.settings import Settings
from skna.analysis.sources import Asked, choose


def detect(x, fs, baseline=None):
    recording = skna.Recording((skna.Signal("ecg", fs, "uV", x),))
    return analyse(choose(recording, Asked()), Settings(entropy="none"), None, len(x) / fs, baseline).channels[0].bursts


@pytest.mark.parametrize("baseline", [None, "0:30"])
@pytest.mark.parametrize("fs", [500, 1000, 4000])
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
