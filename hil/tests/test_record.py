"""`skna record` and `skna.record`, to the file."""

import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import skna
import support

RECORD = [sys.executable, "-m", "skna_tools", "record", "--device", "sim", "--out", "a.xdf", "--raw"]


@pytest.mark.parametrize(("rate", "channels"), [(1000, 16), (500, 16), (1000, 1)])
def test_ptb_through_the_board_equals_skna_run(simulated, cli, data, device, rate, channels):
    source = data / "ptb/s0010_re"
    assert cli("run", source, "--out", "run.csv", "--rate", rate).status == 0
    settings = ["--rate", rate, "--channels", channels, "--sim-source", source, "--seconds", 20]
    result = cli("record", "--device", device, "--out", "a.xdf", *settings, "--json").json()
    assert (result["samples"], result["samples_lost"], result["reconnects"]) == (20 * rate, 0, 0)

    streams, table = support.load_xdf("a.xdf"), pd.read_csv("run.csv")
    leads = table.channel.unique()
    for channel in range(channels):
        rows = table[table.channel == leads[channel % len(leads)]][:1000]
        found = streams["SKNA"]["time_series"][:, [2 * channel, 2 * channel + 1, 2 * channels + channel]]
        np.testing.assert_allclose(found, rows[["iskna_uv", "tvskna_uv", "flags"]], atol=5.1e-7, rtol=0)
        np.testing.assert_allclose(streams["SKNA"]["time_stamps"], rows.time_s, atol=0.004)
        seconds = rows.iskna_uv.to_numpy().reshape(20, 50)
        expected = [seconds.mean(1), seconds.std(1), seconds.max(1), rows.tvskna_uv.to_numpy().reshape(20, 50).mean(1)]
        summary = streams["Summary"]["time_series"][:, 6 * channel : 6 * channel + 6]
        np.testing.assert_allclose(summary[:, :4].T, expected, rtol=1e-3, atol=1e-4)
        np.testing.assert_allclose(summary[:, 4:], rows.iloc[49::50, 4:6], atol=5.1e-5)


def test_the_file_describes_itself_and_mixed_gains_give_the_same_microvolts(simulated, cli):
    np.save("in.npy", 500 + support.tone(300, 20, 3, 1000))
    source = ["--sim-source", "in.npy", "--fs", 1000, "--unit", "uV"]
    cli("record", "--device", "sim", "--out", "a.xdf", "--seconds", 2, "--gain", 24, "--gain", 2, "--raw", *source)
    streams = support.load_xdf("a.xdf")
    assert {name: stream["info"]["type"] for name, stream in streams.items()} == {
        name: [name] for name in ("SKNA", "ECG", "Summary", "Markers")
    }
    (desc,) = streams["SKNA"]["info"]["desc"]
    channels = desc["channels"][0]["channel"]
    assert [c["label"][0] for c in channels] == ["iskna_1", "tvskna_1", "iskna_2", "tvskna_2", "flags_1", "flags_2"]
    assert [c["gain"][0] for c in channels[:4]] == ["24", "24", "2", "2"]
    (acquisition,) = desc["acquisition"]
    assert (acquisition["format"], acquisition["simulated"]) == (["1"], ["true"])
    assert json.loads(acquisition["profile_json"][0])["hash"] == acquisition["profile_hash"][0]
    np.testing.assert_allclose(*streams["ECG"]["time_series"].T, atol=0.15)
    assert streams["SKNA"]["time_series"][20:, :4].mean(axis=0) == pytest.approx([40 / np.pi, 20] * 2, rel=0.03)


def test_pyxdf_leaves_a_gap_as_a_gap(simulated, tmp_path):
    with skna.record(
        tmp_path / "a.xdf", "sim", seconds=9, raw=True, sim_source=support.ramp(10), sim_faults=["stall=3:0.3"]
    ) as recorder:
        recorder.wait()
    ecg = support.load_xdf(tmp_path / "a.xdf")["ECG"]
    np.testing.assert_allclose(ecg["time_stamps"], ecg["time_series"][:, 0] / 100, atol=0.001)


@pytest.mark.filterwarnings("ignore::skna.SknaWarning")
def test_a_script_marks_its_steps(device, tmp_path):
    texts = ["baseline", '<b>"Stroop" & µ</b>', "x" * 1000]
    with skna.record(tmp_path / "a.xdf", device, input="shorted") as recorder:
        times_s = []
        for text in texts:
            times_s.append(recorder.mark(text))
            assert recorder.wait(0.5)
    streams = support.load_xdf(tmp_path / "a.xdf")
    assert support.markers(streams) == list(zip(times_s, texts, strict=True))
    assert np.diff(times_s) == pytest.approx([0.5, 0.5], abs=0.1)
    assert streams["SKNA"]["time_stamps"][-1] == pytest.approx(recorder.elapsed_s - 0.09, abs=0.06)
    with pytest.raises(skna.SknaError, match="has ended"):
        recorder.mark("late")


def test_a_recording_is_replaced_only_with_force_and_only_by_another(simulated, cli):
    Path("a.xdf").write_text("precious")
    command = ["record", "--device", "sim", "--out", "a.xdf", "--seconds", 1]
    assert (cli(*command).status, cli(*command, "--force", "--sim-fault", "no-drdy").status) == (2, 2)
    assert Path("a.xdf").read_text() == "precious"
    assert cli(*command, "--force").status == 0
    assert len(support.load_xdf("a.xdf")["SKNA"]["time_stamps"]) == 50


@pytest.mark.parametrize("how", ["SIGKILL", "SIGINT", "SIGTERM"])
@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.not_on_arm  # it tests the host
def test_a_recorder_that_is_ended_leaves_all_but_the_last_second(simulated, tmp_path, how):
    """The answer to a typed marker tells how far the recording had come."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*RECORD, "--seconds", "600"], cwd=tmp_path, text=True, **pipes) as process:
        reached_s = 0
        while reached_s < 3:
            print("typed", file=process.stdin, flush=True)
            reached_s = float(next(line for line in process.stderr if line.startswith("Marked")).split()[1])
            time.sleep(0.02 * (reached_s < 3))
        process.send_signal(getattr(signal, how))
        assert process.wait(60) == (-9 if how == "SIGKILL" else 0)
    streams = support.load_xdf(tmp_path / "a.xdf")
    assert min(streams[name]["time_stamps"][-1] for name in ("ECG", "SKNA")) > reached_s - 1
    assert {text for _, text in support.markers(streams)} == {"typed"}


@pytest.mark.not_on_arm  # it tests the host
def test_a_full_disk_ends_with_a_message_and_a_readable_file(simulated, tmp_path):
    resource = pytest.importorskip("resource")

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    done = subprocess.run(
        [*RECORD, "--seconds", "60"], cwd=tmp_path, capture_output=True, text=True, preexec_fn=limit, input=""
    )
    assert done.returncode == 2
    assert "Traceback" not in done.stderr
    held_s = support.load_xdf(tmp_path / "a.xdf")["ECG"]["time_stamps"][-1]
    assert f"holds the first {held_s:.1f} s. Free some space" in done.stderr
    assert held_s > 4


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--device usb", "no device 'usb'"),
        ("--device serial:no-such-port", "Cannot use no-such-port"),
        ("--device serial:no-such-port --sim-fault drift=0", "for a simulated board"),
        ("--device sim:esp32", "No board 'esp32'"),
        ("--device sim --channels 17", "1 to 16"),
        ("--device sim --channels 0", "1 to 16"),
        ("--device sim --gain 3", "no gain 3"),
        ("--device sim --channels 3 --gain 24 --gain 12", "each of the 3"),
        ("--device sim --no-features", "features or raw"),
        ("--device sim --beats 0", "no channel 0"),
        ("--device sim --rate 250", "1000 or 500"),
        ("--device sim --seconds nan", "at least 0.1"),
        ("--device sim --channel 2", "--channels N"),
        ("--device sim --sim-fault stall=5", "stall=AT:SECONDS"),
        ("--device sim --sim-fault drift=fast", "drift=FRACTION"),
        ("--device sim --sim-fault melt=1", "no fault 'melt'"),
    ],
)
def test_bad_input_gets_a_message_and_no_file(cli, arguments, message):
    result = cli("record", "--out", "a.xdf", "--seconds", 1, *arguments.split())
    assert (result.status, list(Path().iterdir())) == (2, [])
    assert message in result.err


@pytest.mark.parametrize(
    ("options", "kept", "lacks"),
    [
        (["--preset", "skna", "--channels", 2], {"ECG": 2, "Beats": 1}, []),
        (["--beats", 1], {"Beats": 1}, ["No raw samples"]),
        ([], {}, ["No raw samples", "no heart rate"]),
    ],
)
def test_the_preset_keeps_what_an_analysis_needs_and_a_run_without_says_what_it_lacks(
    simulated, cli, options, kept, lacks
):
    result = cli("record", "--device", "sim", "--out", "a.xdf", "--seconds", 1, *options)
    streams = support.load_xdf("a.xdf")
    assert {name: int(streams[name]["info"]["channel_count"][0]) for name in {"ECG", "Beats"} & set(streams)} == kept
    assert [text for text in ("No raw samples", "no heart rate") if text in result.err] == lacks
