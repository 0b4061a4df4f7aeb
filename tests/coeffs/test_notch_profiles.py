"""Profiles with notches: what is refused, and `skna coeffs --notch-from`."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import skna
import skna_coeffs
from skna.board import notches
from skna.board.filter_design import Notch, ProfileSpec, design_profile
from skna.board.validation import validate_signals
from skna.core.errors import SknaWarning
from skna.live.plan import make_plan
from skna_coeffs import Profile, ProfileError
from skna_coeffs.notches import ONE, fault
from skna_device.link.protocol import MAX_PAYLOAD
from support import noise, recording, tone

BASELINE = ("--notch-from", "x.npy", "--unit", "uV", "--out", "p.json")


def section(frequency_hz, width_hz=1):
    (b0, b1, _), _ = signal.iirnotch(frequency_hz, frequency_hz / width_hz, 1000)
    return [round(1000 * frequency_hz), round(1000 * width_hz), round(b0 * ONE), round(-b1 / 2 * ONE)]


def baseline(fs, amplitudes_uv):
    return noise(1, 10, fs) + sum(tone(hz, uv, 10, fs) for hz, uv in amplitudes_uv.items())


def written_hz():
    return [notch[0] / 1000 for notch in skna_coeffs.load("p.json").notches]


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ([], "no list"),
        ([section(hz) for hz in range(200, 290, 10)], "no list"),
        ([[350_000, 1000, 0.5, 0]], "whole numbers"),
        ([[350_000, 1000, ONE, 0]], "unstable"),
        ([[350_000, 1000, ONE - 9999, -ONE]], "unstable"),
        ([section(499.4)], "could overflow"),
        ([section(350, 0.1)], "out of range"),
        ([section(350), section(350.9)], "overlap"),
        ([[351_000, *section(350)[1:]]], "not where it says"),
        ([[350_000, 2000, *section(350)[2:]]], "not where it says"),
    ],
)
def test_a_right_hash_does_not_make_unsafe_notches_acceptable(value, message):
    profile = Profile("own", dict(skna_coeffs.load(1000).fields(), notches=value))
    profile.hash = profile.content_hash()
    for check in (profile.check, profile.check_shape):
        with pytest.raises(ProfileError, match=message):
            check()


@given(edge_hz=st.floats(0.1, 30) | st.floats(470, 499.9) | st.floats(30, 470), width_hz=st.floats(0.2, 20))
def test_what_is_accepted_gains_under_four(edge_hz, width_hz):
    notch = _, _, g, c = section(round(edge_hz, 3), round(width_hz, 3))
    if fault([notch], 1000):
        assert min(edge_hz, 500 - edge_hz) < width_hz
    else:
        response = signal.lfilter([g, -2 * c, g], [ONE, -2 * c, 2 * g - ONE], signal.unit_impulse(30_000))
        assert abs(response).sum() < 1 + np.sqrt(8)


def test_the_longest_profile_fits_a_request():
    eight = tuple(Notch(300.123 + 21 * number, 20) for number in range(8))
    profile = design_profile(ProfileSpec(1000, (100, 490), (100, 490), taps=255, notches=eight), "long").profile
    request = {"op": "configure", **make_plan(profile, 16, raw=True).request()}
    assert len(json.dumps(request, separators=(",", ":"))) <= MAX_PAYLOAD


@pytest.mark.slow
def test_ptbs_lines_are_notched_and_the_profile_validates(cli, data):
    assert cli("coeffs", "--notch-from", data / "ptb/s0010_re", "--out", "p.json").status == 0
    assert all(min(abs(np.array(written_hz()) - line_hz)) < 0.5 for line_hz in (350, 450))
    assert validate_signals(recording(data, "ptb")[::7], skna_coeffs.load("p.json")).passed


@pytest.mark.parametrize(("rate_hz", "first_hz", "rms_uv"), [(1000, 160, 0.28), (500, 150, 0.2)])
@pytest.mark.slow
def test_eight_notches_validate_at_the_noise_floor(rate_hz, first_hz, rms_uv):
    eight = tuple(Notch(first_hz + number * (rate_hz // 45), 1) for number in range(8))
    profile = design_profile(ProfileSpec.for_rate(rate_hz, notches=eight), "p").profile
    result = validate_signals([skna.Signal("noise", rate_hz, "uV", noise(rms_uv, 20, rate_hz))], profile)
    assert result.passed
    assert all(each.mobility_error_percent < 1 and each.published.r > 0.95 for each in result.comparisons)


@pytest.mark.parametrize(
    ("fs", "converter", "rate_hz", "lines_hz", "expected_hz"),
    [
        (1010, "ADS1299", 1000, [120, 350], [350 / 1.01]),  # 120 Hz is far below the bands
        (1010, "ADS1299", 500, [300], [500 - 300 / 1.01]),
        (4000, "", 1000, [300, 640, 1001, 1750], [300, 360]),  # the sinc³ leaves too little of the last two
    ],
)
def test_lines_are_put_where_the_board_meets_them(fs, converter, rate_hz, lines_hz, expected_hz):
    x = baseline(fs, dict.fromkeys(lines_hz, 2))
    x[4000:4100] = np.nan
    found = notches.board_lines([skna.Signal("x", fs, "uV", x, converter=converter)], skna_coeffs.load(rate_hz))
    assert sorted(line.board_hz for line in found) == pytest.approx(expected_hz, abs=0.03)


def test_a_rate_near_the_boards_is_not_taken_for_it_silently():
    with pytest.warns(SknaWarning, match="true rate of your board"):
        notches.board_lines([skna.Signal("x", 1024, "uV", noise(1, 5, 1024))], skna_coeffs.load(1000))


def test_the_strongest_lines_fill_the_profile(cli):
    x = baseline(1000, {hz: hz / 100 for hz in range(200, 450, 25)})
    np.save("x.npy", np.column_stack([x, x[::-1]]))
    result = cli("coeffs", *BASELINE, "--fs", 1000, "--notch", 333, "--notch-q", 30)
    assert written_hz() == pytest.approx([250, 275, 300, 333, 350, 375, 400, 425], abs=0.03)
    assert skna_coeffs.load("p.json").notches[3][1] == 11_100
    assert all(text in " ".join(result.err.split()) for text in ("holds 8 notches", "cannot overlap"))


def test_a_baseline_without_lines_says_so(cli):
    np.save("x.npy", baseline(1000, {}))
    result = cli("coeffs", *BASELINE, "--fs", 1000)
    assert (result.status, "no narrow line" in " ".join(result.err.split())) == (0, True)
    assert skna_coeffs.load("p.json").hash == skna_coeffs.load(1000).hash


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--notch 500", "80 to 499"),
        ("--notch nan", "cannot lie"),
        ("--notch 350 --notch 350.5", "overlap"),
        ("--notch 350 --notch-width 0", "0.2 to 20"),
        ("--notch 350 --notch-q 2", "0.2 to 20"),
        ("--notch 350 --notch-q 0", "positive"),
        ("--notch 350 --notch-q 30 --notch-width 2", "one of them"),
        ("--notch-q 30", "no notch"),
        ("--fs 500", "--notch-from"),
        ("--notch-from x.npy --unit uV --fs 500", "too slow"),
        ("--notch-from x.npy --unit uV --fs 8000", "too short"),
    ],
)
def test_bad_requests_name_their_cause(cli, arguments, message):
    np.save("x.npy", baseline(1000, {}))
    result = cli("coeffs", *arguments.split(), "--out", "p.json")
    assert (result.status, message in " ".join(result.err.split()), Path("p.json").exists()) == (2, True, False)
