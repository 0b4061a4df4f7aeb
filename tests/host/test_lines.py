import numpy as np
import pytest
from scipy import signal

import skna
import support
from skna.nerve.lines import measure_lines, notch


@pytest.mark.parametrize(
    ("path", "channel", "listed_hz"),
    [
        ("ptb/s0010_re", "vx", [350, 450]),
        ("ptb/s0010_re", "i", [350, 450]),
        ("bioread-acq/physio-5.0.1.acq", 1, [240, 280, 360, 400, 480]),
        ("biosppy/ecg.txt", 0, [150, 200, 400]),
    ],
)
def test_the_known_lines_of_real_recordings_are_found(data, path, channel, listed_hz):
    lead = skna.read(data / path)[channel]
    found_hz = np.array(skna.find_lines(lead.samples, lead.fs))
    assert [np.abs(found_hz - f_hz).min() for f_hz in listed_hz] == pytest.approx([0] * len(listed_hz), abs=0.7)


def background(seconds, fs, seed):
    """In turn: white; coloured like an ECG's; and in bursts of 10 times the amplitude."""
    x = support.noise(1, seconds, fs, seed)
    if seed % 3 == 1:
        x = signal.lfilter([1], [1, -0.9], x)
    return x * np.where((seed % 3 == 2) & (np.arange(len(x)) // fs % 7 == 3), 10, 1)


def with_lines(x, fs, count, seed):
    """Each stands 10 dB above the floor in a Welch spectrum with Hann frames of 2 s."""
    generator = np.random.default_rng(seed)
    f_hz, power = signal.welch(x, fs, nperseg=2 * fs, average="median")
    lines_hz = np.linspace(160, 0.46 * fs, count) + generator.uniform(-5, 5, count)
    floors = [np.median(power[np.abs(f_hz - line_hz) < 10]) for line_hz in lines_hz]
    tones = [
        support.tone(f, np.sqrt(2 * 9 * floor * 0.75), len(x) / fs, fs)
        for f, floor in zip(lines_hz, floors, strict=True)
    ]
    return x + sum(tones), lines_hz


def test_lines_10_db_up_are_found_and_nothing_else():
    found = 0
    for seed in range(30):
        x, lines_hz = with_lines(background((10, 30)[seed % 2], 1000, seed), 1000, 5, seed)
        found_hz = skna.find_lines(x, 1000)
        hits = sum(np.abs(lines_hz - f_hz).min() < 0.25 for f_hz in found_hz)
        assert hits == len(found_hz)
        found += hits
    assert found >= 0.95 * 150


def test_100_noises_give_at_most_2_false_lines():
    cases = [
        (background((8, 20, 40, 20)[seed % 4], (1000, 500)[seed % 5 == 0], seed), (1000, 500)[seed % 5 == 0])
        for seed in range(100)
    ]
    assert sum(len(skna.find_lines(x, fs)) for x, fs in cases) <= 2


def test_a_strong_line_is_one_line_of_the_right_size():
    (line,) = measure_lines([support.noise(1, 30, 1000) + support.tone(333.3, 2000, 30, 1000)], 1000)
    assert (line.frequency_hz, line.amplitude_uv) == (pytest.approx(333.3, abs=0.002), pytest.approx(2000, rel=0.01))
    assert skna.find_lines(np.zeros(5000), 1000) == []
    with pytest.raises(skna.SknaError, match="too short"):
        skna.find_lines(np.ones(900), 1000)


@pytest.mark.parametrize(
    ("fs", "lines_hz"), [(1000, [300, 350.2, 400, 450]), (4000, [540, 660, 780, 900]), (500, [180.1, 200])]
)
def test_notching_keeps_the_askna_underneath_to_both_ends(fs, lines_hz):
    x = 30_000 + support.noise(1, 30, fs)
    dirty = x + sum(support.tone(f_hz, 20, 30, fs) for f_hz in lines_hz)
    clean, restored = skna.iskna(x, fs), skna.iskna(notch(dirty, fs, skna.find_lines(dirty, fs)), fs)
    assert restored.mean() == pytest.approx(clean.mean(), rel=0.03)
    for end in (slice(fs), slice(-fs, None)):
        assert restored[end].mean() == pytest.approx(clean[end].mean(), rel=0.08)


def test_a_burst_in_part_of_the_spectrum_gives_no_lines():
    false = 0
    for seed in range(20):
        x = support.noise(1, 30, 4000, seed)
        x[40_000:52_000] += signal.sosfilt(
            signal.butter(8, (150, 500), "band", fs=4000, output="sos"), support.noise(8, 3, 4000, 99 + seed)
        )
        false += len(skna.find_lines(x, 4000))
    assert false <= 1


def test_a_stretch_at_the_rail_makes_no_lines():
    x = support.noise(1, 30, 1000) + support.tone(350, 0.5, 30, 1000)
    x[10_000:15_000] = 187_499.98
    assert skna.find_lines(x, 1000) == pytest.approx([350], abs=0.1)
