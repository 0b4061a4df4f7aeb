"""From a baseline to a board that no longer sees its lines."""

import numpy as np
import pytest

import skna_coeffs
import support
from skna.board import runner
from skna.board.cmsis import CmsisKernels
from skna.board.converter import quantise
from skna.board.features import to_features


def test_a_fast_board_loses_the_line_of_its_own_baseline(simulated, cli):
    np.save("in.npy", support.noise(1, 10, 1000) + support.tone(350, 100, 10, 1000))
    board = ["record", "--device", "sim", "--sim-fault", "drift=0.01", "--raw"]
    board += ["--sim-source", "in.npy", "--fs", 1000, "--unit", "uV"]
    assert cli(*board, "--seconds", 8, "--out", "baseline.xdf").status == 0
    assert cli("coeffs", "--notch-from", "baseline.xdf", "--out", "p.json").status == 0
    profile = skna_coeffs.load("p.json")
    assert [notch[0] / 1000 for notch in profile.notches] == pytest.approx([350 / 1.01], abs=0.01)
    assert cli(*board, "--seconds", 8, "--out", "task.xdf", "--profile", "p.json").status == 0

    before, after = (support.load_xdf(name) for name in ("baseline.xdf", "task.xdf"))
    rows = after["SKNA"]["time_series"]
    clean = rows[rows[:, 2] == 0, :2]
    assert 100 < len(clean) < 130
    assert (clean.max(axis=0) < 10 ** (-30 / 20) * before["SKNA"]["time_series"][20:, :2].mean(axis=0)).all()
    codes = quantise(after["ECG"]["time_series"].astype(float), 24)
    expected = to_features(runner.run_chain(codes, profile, [24], CmsisKernels()), profile).envelope_uv[:, 0]
    np.testing.assert_allclose(rows[: len(expected), :2], expected[: len(rows)], rtol=1e-6)
