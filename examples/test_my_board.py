"""Hardware-in-the-loop tests of your own, with the fixture `skna_board` that comes with this package.

pytest test_my_board.py                         # on the simulated board
pytest test_my_board.py --skna-device serial    # on a real one, with nobody attached
"""

import numpy as np
import pytest

import skna


def clean(frame):
    """The rows in which channel 1 was not settling, clipped or off."""
    return frame[frame.flags_1 == 0]


def test_the_amplifier_is_quiet_and_loses_nothing(skna_board):
    recorder = skna_board.record(seconds=5, input="shorted")
    recorder.wait()
    askna_uv = clean(recorder.read()["Summary"]).askna_1
    assert 0.05 < askna_uv.mean() < 0.5  # a dead input would read 0
    assert recorder.boards[0].samples_lost == 0


def test_a_tone_reads_its_own_amplitude(skna_board):
    """It replays a signal, so it is skipped on a real board."""
    time_s = np.arange(40_000) / 8000
    tone = skna.Signal("tone", 8000, "uV", 100 * np.sin(2 * np.pi * 310 * time_s))
    recorder = skna_board.record(seconds=3, sim_source=[tone])
    recorder.wait()
    rows = clean(recorder.read()["SKNA"])
    assert rows.tvskna_1.mean() == pytest.approx(100, rel=0.05)
    assert rows.iskna_1.mean() == pytest.approx(100 * 2 / np.pi, rel=0.05)  # the mean of a rectified sine


def test_lost_samples_are_counted_and_marked(skna_board):
    """It injects a fault, so it too is skipped on a real board."""
    recorder = skna_board.record(seconds=4, sim_faults=["stall=2:0.08"])
    recorder.wait()
    assert recorder.boards[0].samples_lost == pytest.approx(80, abs=2)
    assert recorder.read()["Markers"].marker.str.startswith("gap").any()
