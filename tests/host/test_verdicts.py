import numpy as np
import pytest
from scipy import signal

import nerve_support
import skna
from skna.analysis import verdicts
from skna.analysis.settings import Settings
from skna.nerve.synthetic import synthetic_ecg

pytestmark = pytest.mark.filterwarnings("ignore::skna.SknaWarning")
UNFIT = {"band-removed", "coarse", "image"}


def judge(lead):
    findings, parts = verdicts.judge_channel(lead, list(Settings().bands_for(lead.fs).values()))
    return {finding.code: finding for finding in findings}, parts


def made(x, fs=1000):
    return judge(skna.Signal("", fs, "uV", x))


@pytest.mark.parametrize(
    ("path", "options", "wanted", "unwanted"),
    [
        ("bioread-acq/r42_test.acq", {}, "band-removed", {"coarse", "image"}),
        ("macecgdb/test01_00s", {}, "coarse", {"image"}),
        ("neurokit/ecg_3000hz.csv", {"fs": 3000, "unit": "mV"}, "image", {"coarse"}),
        ("neurokit/ecg_3000_poly.csv", {"fs": 3000, "unit": "mV"}, None, {"image", "coarse"}),
        ("neurokit/ecg_1000hz.csv", {"fs": 1000, "unit": "mV"}, None, UNFIT | {"clipping", "lead-off"}),
        ("plux/ecg_4000_Hz.h5", {}, "band-removed", {"image"}),
        ("plux/emg_bursts.h5", {}, None, {"image"}),
    ],
)
def test_real_recordings_get_the_right_warning(data, path, options, wanted, unwanted):
    codes = set(judge(skna.read(data / path, **options)[0])[0])
    assert (wanted is None or wanted in codes, codes & unwanted) == (True, set())


def test_ptb_is_fit_on_every_lead(data):
    for lead in skna.read(data / "ptb/s0010_re"):
        assert not set(judge(lead)[0]) & (UNFIT | {"clipping", "lead-off"}), lead.name


@pytest.mark.parametrize("fs", [500, 1000, 4000])
def test_a_clean_ecg_with_nerve_bursts_gets_no_finding(fs):
    assert made(synthetic_ecg(30, fs).samples_uv, fs) == ({}, [slice(0, 30 * fs)])


@pytest.mark.parametrize(
    ("code", "spoil"),
    [
        ("lead-off", lambda x: np.full(len(x), 187_500.0)),
        ("lead-off", lambda x: x + 20_000 * np.sin(2 * np.pi * 60 * np.arange(len(x)) / 1000)),
        ("clipping", lambda x: np.minimum(x + 3000 * np.sin(2 * np.pi * 2 * np.arange(len(x)) / 1000), 32_000)),
    ],
)
def test_an_episode_is_found_where_it_is(code, spoil):
    x = synthetic_ecg(30, 1000).samples_uv
    x[10_000:13_000] = spoil(x[10_000:13_000])
    findings, parts = made(x)
    spans_s = findings[code].spans_s
    assert (spans_s[0][0], spans_s[-1][1]) == pytest.approx((10, 13), abs=0.55)
    assert len(parts) == 2


def test_a_recording_that_was_upsampled_has_no_band():
    assert "band-removed" in made(signal.resample(synthetic_ecg(20, 800).samples_uv, 80_000), 4000)[0]


@pytest.mark.parametrize("step_uv", [0.02, 0.5])
def test_a_band_that_a_filter_emptied_is_not_blamed_on_the_steps(step_uv):
    x = signal.sosfiltfilt(
        signal.butter(8, 130, fs=1000, output="sos"),
        synthetic_ecg(20, 1000).samples_uv + nerve_support.white(5, 20_000, 1000),
    )
    assert set(made(step_uv * np.round(x / step_uv))[0]) == {"band-removed"}


def test_a_sharp_qrs_on_a_quiet_lead_is_no_low_pass(data):
    assert made(signal.resample_poly(nerve_support.leakiest_lead(data), 1, 2), 500)[0] == {}
