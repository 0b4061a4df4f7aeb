"""Lab Streaming Layer, with real pylsl, on the loopback interface alone."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

import support

CONFINED = "[ports]\nIPv6 = disable\n[multicast]\nResolveScope = machine\n[log]\nlevel = -2\n"
# liblsl reads its configuration once, so each party is a process of its own.
LAB = """
import json, subprocess, sys, pylsl

pytestmark = pytest.mark.not_on_arm  # these test the host
outlet = pylsl.StreamOutlet(pylsl.StreamInfo("Lab's <stim>", "Markers", 1, 0, "string", "lab"))
record = subprocess.Popen(sys.argv[1:], stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL)
inlet = pylsl.StreamInlet(pylsl.resolve_byprop("type", "SKNA", timeout=60)[0])
rows = [inlet.pull_sample(20) for _ in range(25)]
outlet.push_sample(["go"], rows[-1][1])
labels = inlet.info().get_channel_labels()
record.terminate() if outlet.have_consumers() and all(inlet.pull_sample(20)[0] for _ in range(50)) else record.kill()
print(json.dumps({"rows": rows, "labels": labels, "status": record.wait()}))
"""


@pytest.fixture
def confined(simulated, tmp_path):
    (tmp_path / "lsl.cfg").write_text(CONFINED)
    environment = {**os.environ, "LSLAPICFG": str(tmp_path / "lsl.cfg")}
    options = {"env": environment, "cwd": tmp_path, "capture_output": True, "text": True, "timeout": 120, "input": ""}
    return lambda *arguments: subprocess.run([sys.executable, *arguments], **options)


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
