"""The board's beat detector."""

import subprocess
from array import array
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import skna
import support
from heart_support import KINDS, ecg, errors, f1_percent, hum, labelled, sinus_times
from skna.board import converter
from skna.board.beats import run_detector
from skna.board.cmsis import CmsisKernels
from skna.board.runner import pack_frames
from skna_device.dsp.kernels import peaks
from skna_sim import interpreter
from skna_tools.firmware.arm.emulator import EmulatedKernels
from word_size import load_checked

ON_MICROPYTHON = """
import micropython, sys
from skna_device.dsp.beats import Detector
rate_hz, frames = int(sys.argv[1]), open("frames", "rb").read()
detector, block = Detector(None, rate_hz, 24, 3, 6), rate_hz // 10
for end in range(block, len(frames) // 6 + 1, block):
    ago = 0
    micropython.heap_lock()
    ago = detector.process(frames, 6 * (end - block))
    micropython.heap_unlock()
    if ago >= 0:
        print(end - ago)
"""


def on_micropython(codes, rate_hz, folder):
    (folder / "frames").write_bytes(pack_frames(codes[:, None]))
    (folder / "run.py").write_text(ON_MICROPYTHON)
    command = interpreter.command(Path("run.py"), rate_hz, heap="32M")
    done = subprocess.run(
        command, cwd=folder, env=interpreter.environment(), capture_output=True, check=True, timeout=120
    )
    return np.array(done.stdout.split(), int)


def detect(x, fs=500):
    return run_detector(converter.quantise(x, 24), fs, 24, CmsisKernels())


@pytest.mark.slow
def test_the_mit_bih_records(data, micropython, tmp_path):
    counts, rate_hz = 0, 500
    for x, true in (labelled(data, record) for record in ("100", "105", "208")):
        found = on_micropython(converter.convert(x, 360, rate_hz), rate_hz, tmp_path)
        counts += errors(np.rint(true * rate_hz / 360).astype(int), found, rate_hz)
    assert f1_percent(counts) >= 98.5


def test_all_three_back_ends_agree_and_polarity_does_not_matter(data, micropython, profile, tmp_path):
    rate_hz = profile.rate_hz
    codes = converter.convert(labelled(data, "208")[0][:14_400] - 90_000, 360, rate_hz)
    found = run_detector(codes, rate_hz, 24, CmsisKernels())
    np.testing.assert_array_equal(run_detector(codes, rate_hz, 24, EmulatedKernels()), found)
    np.testing.assert_array_equal(on_micropython(codes, rate_hz, tmp_path), found)
    np.testing.assert_allclose(run_detector(-codes, rate_hz, 24, CmsisKernels()), found, atol=2)
    assert len(found) > 60


@settings(max_examples=15)
@given(st.integers(0, 99), st.sampled_from([5, 10]), st.sampled_from([1, 24]))
def test_the_kernels_agree_on_any_codes_and_fit_32_bits(seed, hop, scale):
    generator, arm, viper = np.random.default_rng(seed), EmulatedKernels(), load_checked("dsp/kernels/peaks.py", 32)
    states = [array("i", [hop, 6, scale, 1] + [0] * (peaks.PEAK_WORDS - 4)) for _ in range(2)]
    for _ in range(8):
        levels = generator.choice([converter.MIN_CODE, converter.MAX_CODE, 0, 999], 10 * hop)
        frames = pack_frames(levels.repeat(generator.choice([1, 30]))[: 10 * hop, None])
        assert (arm.peaks(states[0], frames, 3), states[0]) == (viper.peaks(states[1], frames, 3), states[1])


# Being causal, it cannot go back for a wide ectopic beat that has a quarter of a normal one's height in its band.
@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "small ectopics"])
def test_kinds_of_rhythm_and_shape(kind):
    times_s, shapes = KINDS[kind]
    assert f1_percent(errors(np.rint(times_s * 500).astype(int), detect(ecg(times_s, 500, shapes)), 500)) > 98


def test_beats_are_timed_to_the_sample():
    true = np.cumsum(np.random.default_rng(0).integers(700, 900, 30))
    assert np.abs(detect(ecg(true / 1000, 1000, noise_uv=2), 1000) - true).max() <= 1


@pytest.mark.parametrize("start_s", [0, 20.45])
@pytest.mark.parametrize(
    "junk", [np.zeros(5000), np.full(5000, 187_500), support.noise(50_000, 10, 500)], ids=["zeros", "rail", "noise"]
)
def test_beats_resume_within_3_s_of_junk(start_s, junk):
    true_s = 0.5 + 0.8 * np.arange(60)
    x = ecg(true_s, 500)
    x[round(500 * start_s) :][:5000] = junk
    found_s = detect(x) / 500
    assert found_s[found_s > start_s + 13] == pytest.approx(true_s[true_s > start_s + 13], abs=0.005)


@pytest.mark.parametrize("hum_hz", [50, 60])
def test_hum_alone_has_no_beats(hum_hz):
    assert detect(support.tone(hum_hz, 2000, 30, 500) + support.noise(1, 30, 500)).size == 0


@pytest.mark.parametrize("fs", [500, 1000])
@pytest.mark.parametrize("mains_hz", [49.8, 50.2, 59.8, 60.2])
def test_hum_and_its_harmonics_do_not_move_the_beats(fs, mains_hz):
    true_s = 1 + sinus_times(70, swing=0.02)
    x = ecg(true_s, fs)
    found_s = detect(x + hum(2000, mains_hz, len(x), fs), fs) / fs
    assert found_s == pytest.approx(true_s, abs=0.0025)
    assert skna.hrv(found_s).rmssd_ms == pytest.approx(skna.hrv(true_s).rmssd_ms, rel=0.03)


@pytest.mark.parametrize("per_min", [200, 240, 300, 330, 400])
def test_a_fast_rate_is_measured_or_gives_no_beats(per_min):
    true_s = 0.5 + np.cumsum(np.random.default_rng(0).normal(1, 0.02, per_min // 2) * 60 / per_min)
    found = detect(ecg(true_s, 500, [((0, 0.009, 1000), (0.028, 0.009, -240), (0.11, 0.025, 250))]))
    assert len(found) == pytest.approx(len(true_s) if per_min <= 240 else 0, abs=3)
