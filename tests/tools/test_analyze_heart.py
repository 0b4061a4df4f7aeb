from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import skna
import support
from heart_support import ecg
from skna.nerve import gating
from skna.nerve.envelopes import demodulate, smooth


def test_gating_removes_the_beat_locked_peaks_of_ptb_vx(data):
    x = skna.read(data / "ptb/s0010_re")["vx"].samples
    beats, magnitude = skna.detect_beats(x, 1000), demodulate(x, 1000, (160, 480), "analytic")[1]
    gate = gating.near_beats(len(x), beats, 1000, gating.GATE_S)
    plain, gated = (
        y[beats[1:-1, None] + np.arange(-300, 300)].mean(axis=0)
        for y in (smooth(magnitude, 1000), gating.gated(magnitude, gate, 1000))
    )
    assert plain.max() > 1.8 * np.median(plain)
    assert gated.max() < 1.1 * np.median(gated)


def test_with_gating_injected_bursts_are_found_and_beats_are_not(cli, data):
    x = skna.read(data / "ptb/s0010_re")["vx"].samples.copy()
    starts_s = [14, 19.3, 24.6, 30.2, 35]
    for seed, start_s in enumerate(starts_s):
        x[round(1000 * start_s) :][:700] += support.noise(3, 0.7, 1000, seed)
    np.save("in.npy", x)
    cli("analyze", "in.npy", "--fs", 1000, "--unit", "uV", "--out", "r", "--entropy", "none")
    onsets_s = pd.read_csv("r/bursts.csv").query("envelope == 'iskna_gated'").onset_s.to_numpy()
    assert [np.abs(onsets_s - start_s).min() for start_s in starts_s] == pytest.approx([0] * 5, abs=0.2)
    assert len(onsets_s) <= 6


def test_ptb_has_its_known_leakage_and_a_vectorcardiogram(cli, data):
    result = cli("analyze", data / "ptb/s0010_re", "--out", "r", "--channel", "ii", "--channel", "vx", "--json").json()
    assert [each["qrs_leakage"] for each in result["channels"]] == pytest.approx([1.0, 2.2], abs=0.2)
    leaks = ["qrs-leakage" in [finding["code"] for finding in each["findings"]] for each in result["channels"]]
    assert leaks == [False, True]
    (heart,) = result["hearts"]
    assert (heart["intervals"], heart["lf_ms2"], 0 < heart["prd_deg"] < 5) == (51, None, True)
    assert "no run of normal beats lasts 50 s" in Path("r/report.html").read_text()


def test_a_slow_recording_gets_its_heart_and_the_reason_for_no_skna(cli, data):
    result = cli("analyze", data / "mitdb/100", "--out", "r", "--json").json()
    labelled = cli("analyze", data / "mitdb/100.atr", "--out", "s", "--json").json()
    assert (result["channels"], "at 360 Hz there is none" in result["left_out"][0]) == ([], True)
    for key in ("mean_rr_ms", "sdnn_ms", "hf_ms2"):
        assert result["hearts"][0][key] == pytest.approx(labelled["hearts"][0][key], rel=0.05)


@pytest.mark.parametrize(("per_min", "warned"), [(6, True), (15, False)])
def test_breathing_outside_hf_is_pointed_out(cli, per_min, warned):
    x = ecg(0.5 + 0.8 * np.arange(80), 250)
    table = {
        "ECG (uV)": x,
        "Resp (a.u.)": support.tone(per_min / 60, 1, len(x) / 250, 250),
        "Cz (uV)": support.tone(10, 20, len(x) / 250, 250),
    }
    pd.DataFrame(table).to_csv("in.csv", index=False)
    result = cli("analyze", "in.csv", "--fs", 250, "--out", "r", "--json")
    assert result.json()["hearts"][0]["breathing_bpm"] == pytest.approx(per_min, abs=0.1)
    assert ("outside the HF band" in result.err) == warned
    eeg = pd.read_csv("r/indices.csv").query("channel == 'Cz'")
    assert eeg.value.tolist() == pytest.approx([0, 0, 200, 0, 0], abs=0.1)


def test_the_tilt_study_runs_from_its_annotations(cli, data):
    assert cli("analyze", data / "prcp-tilt/12726", "--out", "r", "--pdm-window", 120).status == 0
    rates = pd.read_csv("r/indices.csv").query("`index` == 'heart_rate_bpm'").groupby("label").value.mean()
    assert rates["Conclude slow tilt up"] > rates["Conclude slow tilt down"] + 5
    assert len(pd.read_csv("r/pdm.csv")) > 80


@pytest.mark.parametrize(
    "path", ["labchart/labchart_file.example.txt", "openbci/OpenBCI_GUI-v6-blinks-jawClench-alpha.txt"]
)
def test_a_file_without_an_ecg_gets_no_heart_rate(cli, data, path):
    result = cli("analyze", data / path, "--out", "r")
    assert (result.status, "no channel is named as an ECG" in result.err) == (2, True)
