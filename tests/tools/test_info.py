"""`skna info`; and that what a file declares, and each remedy that a message offers, reaches the analysis."""

from pathlib import Path

import edfio
import numpy as np
import pandas as pd
import pytest
from scipy.io import wavfile

import skna
import support
from heart_support import ecg
from skna.studies.manifest import read_manifest
from xdf_support import stream, write_xdf

FS = 1000
X_UV = (x := ecg(0.5 + 0.8 * np.arange(25), FS)) + support.noise(3, len(x) / FS, FS)
TIMES_S = np.arange(len(X_UV)) / FS


def analysed(cli, *arguments):
    result = cli("analyze", *arguments, "--entropy", "none", "--out", "r", "--force", "--json")
    assert result.status == 0, result.err
    return result.json()


def test_each_fact_has_its_origin(cli):
    table = pd.DataFrame({"time_s": TIMES_S, "ECG (uV)": X_UV, "Resp": 1.0}).drop(range(3000, 3500))
    table.loc[5000:5009, "ECG (uV)"] = np.nan
    table.to_csv("a.csv", index=False)
    lead, belt = cli("info", "a.csv", "--json").json()["channels"]
    assert (lead["rate_hz"], lead["rate_origin"], lead["inferred_from"]) == (
        FS,
        "inferred",
        {"rate": "the time column"},
    )
    assert (lead["unit_origin"], belt["unit_origin"], lead["analysed_as"]) == ("stated", "missing", "ECG")
    assert [(gap["time_s"], gap["samples"], gap["origin"]) for gap in lead["gaps"]] == [
        (3, 500, "inferred"),
        (5, 10, "stated"),
    ]
    text = cli("info", "a.csv", "--fs", 1000, "--unit", "uV").out
    assert "1000 (given)" in text and "uV (given)" in text and "500 samples at 3.000 s (inferred)" in text


def test_it_shows_what_it_can_of_a_file_that_lacks_its_rate(cli):
    np.save("a.npy", X_UV)
    result = cli("info", "a.npy", "--json")
    (lead,) = result.json()["channels"]
    assert (result.status, lead["rate_hz"], lead["name_origin"], lead["samples"]) == (0, None, "inferred", len(X_UV))
    assert "Give --fs HZ" in result.err
    assert cli("info", "absent.npy").status == 2


def test_events_and_beats(cli):
    status = edfio.BdfSignal(np.repeat([0.0, 5], 100), 100, label="Status", physical_range=(-(2**23), 2**23 - 1))
    edfio.Bdf([status], annotations=[edfio.EdfAnnotation(1.5, None, "\x1b[2Jcold")]).write("a.bdf")
    events = cli("info", "a.bdf", "--json").json()["events"]
    assert [(event["time_s"], event["origin"]) for event in events] == [(1, "inferred"), (1.5, "stated")]
    assert "?[2Jcold (stated): 1, first at 1.500 s" in cli("info", "a.bdf").out
    Path("rr.csv").write_text("rr\n" + "800\n850\n" * 10)
    assert "21 beats in 16.5 s, from RR intervals in ms (inferred)" in cli("info", "rr.csv").out


def test_a_streams_declared_type_counts(cli):
    chest = stream("Chest", FS, TIMES_S, X_UV, ["Channel 1"], kind="ECG")
    cap = stream("Cap", FS, TIMES_S, support.noise(20, len(X_UV) / FS, FS), ["Ch1"], kind="EEG")
    result = analysed(cli, write_xdf(Path("a.xdf"), cap, chest))
    assert [channel["channel"] for channel in result["channels"]] == ["Channel 1"]
    assert result["hearts"][0]["heart_rate_bpm"] == pytest.approx(75, abs=0.05)

    write_xdf(Path("b.xdf"), stream("Cap", FS, TIMES_S, X_UV, ["Ch1"], kind="EEG"))
    assert "name it with --channel" in analysed(cli, "b.xdf")["left_out"][0]
    assert analysed(cli, "b.xdf", "--channel", "Ch1")["hearts"][0]["heart_rate_bpm"] == pytest.approx(75, abs=0.05)


def test_an_ecg_with_no_unit_is_not_passed_over_in_silence(cli):
    pd.DataFrame({"time_s": TIMES_S, "ECG": X_UV, "Aux (uV)": X_UV}).to_csv("a.csv", index=False)
    assert "ECG: the file states no unit. Give --unit" in analysed(cli, "a.csv")["left_out"][0]
    assert [each["channel"] for each in analysed(cli, "a.csv", "--unit", "uV")["channels"]] == ["ECG"]


def test_missing_beats_stay_out_of_the_variability(cli):
    rr_ms = np.tile([780, 820], 100)
    pd.DataFrame({"time_s": rr_ms.cumsum() / 1000, "rr_ms": rr_ms}).drop([50, 51]).to_csv("rr.csv", index=False)
    (heart,) = analysed(cli, "rr.csv")["hearts"]
    assert (heart["heart_rate_bpm"], heart["rmssd_ms"]) == pytest.approx((75, 40))


@pytest.mark.parametrize("unit", ["a.u.", "Skt"])
def test_the_remedy_for_a_unit_that_we_do_not_know_works(cli, unit):
    edfio.Edf([edfio.EdfSignal(X_UV[: 20 * FS], FS, label="ECG", physical_dimension=unit)]).write("a.edf")
    assert "Name one with --channel and --unit" in cli("analyze", "a.edf", "--out", "r").err
    result = analysed(cli, "a.edf", "--channel", 0, "--unit", "uV")
    assert result["hearts"][0]["heart_rate_bpm"] == pytest.approx(75, abs=0.05)


def test_a_wavs_scale_reaches_the_commands_and_a_manifest(cli):
    wavfile.write("a.wav", FS, (X_UV * 4).round().astype(np.int16))
    np.save("a.npy", (X_UV * 4).round() / 4)
    assert cli("run", "a.wav", "--unit", "0.25uV", "--out", "a.csv").status == 0
    assert cli("run", "a.npy", "--fs", FS, "--unit", "uV", "--out", "b.csv").status == 0
    pd.testing.assert_frame_equal(pd.read_csv("a.csv"), pd.read_csv("b.csv"))
    Path("m.csv").write_text("subject;file;condition;unit\ns;a.wav;rest;0,25 µV\n")
    (row,) = read_manifest(Path("m.csv")).rows
    np.testing.assert_array_equal(skna.read(row.file, row.fs, row.unit)[0].samples, np.load("a.npy"))


@pytest.mark.parametrize(("faults", "says"), [([], "No gaps."), (["--sim-fault", "stall=4:0.2"], "Gaps in ecg_1")])
def test_a_boards_recording_has_gaps_only_if_it_lost_samples(cli, faults, says):
    cli("record", "--device", "sim", "--preset", "skna", "--seconds", 8, "--out", "a.xdf", *faults)
    assert says in cli("info", "a.xdf").out
