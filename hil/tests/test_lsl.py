"""Lab Streaming Layer, with real pylsl, on the loopback interface alone."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

import skna
import support

pytestmark = pytest.mark.not_on_arm  # these test the host
CONFINED = "[ports]\nIPv6 = disable\n[multicast]\nResolveScope = machine\n[log]\nlevel = -2\n"
# liblsl reads its configuration once, so each party is a process of its own.
LAB = """
import json, subprocess, sys, pylsl

outlet = pylsl.StreamOutlet(pylsl.StreamInfo("Lab's <stim>", "Markers", 1, 0, "string", "lab"))
record = subprocess.Popen(sys.argv[1:], stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL)
inlet = pylsl.StreamInlet(pylsl.resolve_byprop("type", "SKNA", timeout=60)[0])
rows = [inlet.pull_sample(20) for _ in range(25)]
outlet.push_sample(["go"], rows[-1][1])
labels = inlet.info().get_channel_labels()
record.terminate() if outlet.have_consumers() and all(inlet.pull_sample(20)[0] for _ in range(50)) else record.kill()
print(json.dumps({"rows": rows, "labels": labels, "status": record.wait()}))
"""
SENSOR_INLETS = """
import json, subprocess, sys, pylsl

record = subprocess.Popen(sys.argv[1:], stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL)
inlet = pylsl.StreamInlet(pylsl.resolve_byprop("type", "Motion", timeout=60)[0])
rows = [inlet.pull_sample(20)[0] for _ in range(5)]
types = [info.type() for info in pylsl.resolve_streams(1)]
record.terminate()
print(json.dumps({"rows": rows, "types": types, "status": record.wait()}))
"""
# It sends 20 s at once, stamped as if taken just now. Then its stream ends, and a new one sends 4 s more.
AMPLIFIER = """
import subprocess, sys, time, numpy, pylsl

def send(source_id, x_mv, first_s):
    info = pylsl.StreamInfo("Lab's amp", "ECG", 2, 1000, "double64", source_id)
    info.set_channel_units("millivolts")
    outlet = pylsl.StreamOutlet(info)
    assert outlet.wait_for_consumers(60)
    first_s = first_s or pylsl.local_clock() - len(x_mv) / 1000
    outlet.push_chunk(x_mv.tolist(), (first_s + numpy.arange(len(x_mv)) / 1000).tolist())
    time.sleep(1.5)
    return first_s, outlet

record, x_mv = subprocess.Popen(sys.argv[1:], stdin=subprocess.DEVNULL), numpy.load("x.npy")
first_s = send("first", x_mv[:20000], None)[0]
kept = send("second", x_mv[20000:24000], first_s + 45)
sys.exit(record.wait())
"""


@pytest.fixture
def confined(simulated, tmp_path):
    (tmp_path / "lsl.cfg").write_text(CONFINED)
    environment = {**os.environ, "LSLAPICFG": str(tmp_path / "lsl.cfg")}
    options = {"env": environment, "cwd": tmp_path, "capture_output": True, "text": True, "timeout": 120, "input": ""}
    return lambda *arguments: subprocess.run([sys.executable, *arguments], **options)


@pytest.mark.slow
def test_motion_and_breathing_are_published_and_a_position_is_not(confined, tmp_path):
    record = ["-m", "skna_tools", "record", "--device", "sim", "--out", "a.xdf", "--seconds", "60", "--lsl"]
    done = confined("-c", SENSOR_INLETS, sys.executable, *record, "--motion", "--belt", "--position")
    result = json.loads(done.stdout)
    assert (result["status"], set(result["types"])) == (0, {"SKNA", "Summary", "Markers", "Motion", "Respiration"})
    np.testing.assert_allclose(result["rows"], [[0, 0, 1]] * 5, atol=0.01)
    assert "Position is not published" in done.stderr
    assert len(support.load_xdf(tmp_path / "a.xdf")["Position"]["time_stamps"])


def test_an_inlet_gets_the_features_and_a_marker_comes_back_on_the_same_clock(confined, tmp_path):
    record = ["-m", "skna_tools", "record", "--device", "sim-ble", "--out", "a.xdf", "--seconds", "60", "--lsl"]
    done = confined("-c", LAB, sys.executable, *record, "--lsl-markers", "Lab's <stim>")
    assert done.returncode == 0, done.stderr
    heard, streams = json.loads(done.stdout), support.load_xdf(tmp_path / "a.xdf")
    assert (heard["status"], heard["labels"]) == (0, ["iskna_1", "tvskna_1", "flags_1"])
    values, times_s = zip(*heard["rows"], strict=True)
    last = streams["SKNA"]["time_series"].tolist().index(values[-1])
    np.testing.assert_array_equal(streams["SKNA"]["time_series"][last - 24 : last + 1], values)
    assert np.median(np.diff(times_s)) == pytest.approx(0.02, abs=0.001)
    assert (pytest.approx(streams["SKNA"]["time_stamps"][last], abs=0.02), "go") in support.markers(streams)


def test_a_marker_stream_that_is_not_there_is_named(confined):
    done = confined("-m", "skna_tools", "record", "--device", "sim", "--out", "a.xdf", "--lsl-markers", "nobody")
    assert (done.returncode, "No LSL stream is named 'nobody'" in done.stderr) == (2, True)


def test_ptb_through_an_outlet_gives_the_features_of_run_and_its_return_leaves_a_marked_gap(confined, tmp_path, data):
    leads = [skna.read(data / "ptb/s0010_re")[name] for name in ("ii", "v3")]
    x_uv = np.array([lead.samples[:24000] for lead in leads]).T
    np.save(tmp_path / "x.npy", x_uv / 1000)
    record = ["-m", "skna_tools", "record", "--device", "lsl:Lab's amp", "--channels", "2", "--seconds", "48"]
    done = confined("-c", AMPLIFIER, sys.executable, *record, "--out", "a.xdf", "--json")
    assert done.returncode == 0, done.stderr
    result, streams = json.loads(done.stdout), support.load_xdf(tmp_path / "a.xdf")
    assert (result["samples"], result["samples_lost"]) == (23000, pytest.approx(25000, abs=2))
    assert result["measured_rate_hz"] == pytest.approx(1000, abs=0.001)
    for channel in range(2):
        expected = skna.run(x_uv[:20000, channel], fs=1000, unit="uV")
        rows = streams["SKNA"]["time_series"][:1000, [2 * channel, 2 * channel + 1, 4 + channel]]
        np.testing.assert_allclose(rows, expected[["iskna_uv", "tvskna_uv", "flags"]], atol=1e-6)
    np.testing.assert_allclose(streams["SKNA"]["time_stamps"][:1000], expected["time_s"], atol=0.002)
    ((time_s, text),) = support.markers(streams)
    assert (time_s, text.split()[:2]) == (pytest.approx(20, abs=0.002), ["gap:", "stream=all"])
