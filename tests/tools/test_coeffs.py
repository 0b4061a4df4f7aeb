import shutil
from pathlib import Path

import numpy as np
import pytest

import skna_coeffs
from skna.board.filter_design import quantised_gains
from skna.board.profiles import headroom
from support import clean_means, noise, on_board, tone


def test_check_passes_until_a_shipped_profile_is_stale(cli, monkeypatch):
    assert cli("coeffs", "--check").status == 0
    copy = Path(shutil.copytree(Path(skna_coeffs.__file__).parent, "copy"))
    monkeypatch.setattr(skna_coeffs, "_FOLDER", "copy/")
    (copy / "500hz_160_240.json").write_text((copy / "1000hz_160_480.json").read_text())
    result = cli("coeffs", "--check")
    assert result.status == 1
    assert "500hz_160_240" in result.out
    assert [cli("coeffs").status, cli("coeffs", "--check").status] == [0, 0]


@pytest.mark.parametrize("name", skna_coeffs.names())
def test_the_droop_is_undone_and_the_stop_band_holds(name):
    profile = skna_coeffs.load(name)
    f = np.arange(0, profile.rate_hz / 2, 0.25)
    edge_hz = 1.7 * profile.rate_hz / len(profile.iskna_taps)
    bands = [profile.iskna_band_hz, *[profile.tvskna_band_hz] * 2]
    for gain, (low, high) in zip(quantised_gains(f, profile), bands, strict=True):
        assert abs(gain[(f > low + edge_hz) & (f < high - edge_hz)] - 1).max() < 0.04
        assert gain[f < low - edge_hz].max() < 10 ** (-50 / 20)
        assert gain[(f >= 49) & (f <= 61)].max() < 10 ** (-95 / 20)


def test_the_plotted_gain_is_what_the_chain_does(profile):
    edge_hz = profile.tvskna_band_hz[0] + 1
    _, real, imag = quantised_gains(np.array([edge_hz]), profile)
    measured = clean_means(on_board(tone(edge_hz, 50, 3, profile.rate_hz), profile))[1]
    assert measured == pytest.approx(50 * (real[0] + imag[0]) / 2, rel=0.005)


def test_the_worst_input_reaches_the_stated_headroom_in_cmsis(profile):
    import cmsisdsp

    reached = 0
    for taps in (profile.iskna_taps, profile.tvskna_i_taps, profile.tvskna_q_taps):
        padded, fir = np.array([0, *taps], np.int16), cmsisdsp.arm_fir_instance_q15()
        cmsisdsp.arm_fir_init_q15(fir, len(padded), padded, np.zeros(2 * len(padded), np.int16))
        worst = np.where(padded > 0, -32768, 32767).astype(np.int16)
        reached = max(reached, -int(cmsisdsp.arm_fir_fast_q15(fir, worst)[-1]) / 32768)
    assert reached == pytest.approx(headroom(profile).output, abs=1e-4)
    assert reached < 1


def test_a_users_own_profile_works_end_to_end(cli):
    settings = ("--iskna-band", 200, 300, "--tvskna-band", 320, 450, "--gain", 12, "--range", 1000)
    assert cli("coeffs", *settings, "--out", "own.json").status == 0
    assert Path("own.png").read_bytes().startswith(b"\x89PNG")
    np.save("x.npy", 300_000 + tone(253, 900, 8, 1000) + tone(391, 40, 8, 1000) + noise(3, 8, 1000))
    source = ("x.npy", "--fs", 1000, "--unit", "uV", "--profile", "own.json", "--json")
    (channel,) = cli("run", *source, "--out", "out.csv").json()["channels"]
    assert (channel["mean_iskna_uv"], channel["mean_tvskna_uv"]) == pytest.approx((1800 / np.pi, 40), rel=0.02)
    assert cli("coeffs", *settings, "--out", "own.json").status == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--rate", 500, "--iskna-band", 250, 480), "too low for the band"),
        (("--rate", 2000), "4000, 1000 or 500"),
        (("--gain", 3), "no gain 3"),
        (("--iskna-band", 40, 200), "Use 100 or more"),
        (("--iskna-band", 300, 305), "too narrow"),
        (("--taps", 80), "cannot have 80 taps"),
        (("--range", 5), "100 to 2000"),
    ],
)
def test_impossible_designs_are_refused(cli, options, message):
    result = cli("coeffs", *options, "--out", "own.json")
    assert result.status == 2
    assert message in result.err
    assert not Path("own.json").exists()
