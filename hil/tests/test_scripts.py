"""What an experiment's script, or someone else's test suite, does with a board."""

import subprocess
import sys
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest

import skna
import support
from skna.live import unread

pytestmark = pytest.mark.not_on_arm  # these test the host


def assert_equals_stream(frame, stream):
    np.testing.assert_array_equal(frame, np.c_[stream["time_stamps"], stream["time_series"]])


def test_a_script_steers_an_experiment_from_live_askna(skna_board, tmp_path):
    nerve_uv = support.noise(1, 14, 1000) * np.where(np.arange(14_000) < 7000, 1, 4)
    recorder = skna_board.record(tmp_path / "a.xdf", seconds=12, sim_source=[skna.Signal("", 1000, "uV", nerve_uv)])
    levels_uv = []
    while recorder.wait(0.25):
        levels_uv += recorder.read()["Summary"].query("flags_1 == 0").askna_1.tolist()
        if len(levels_uv) > 3 and levels_uv[-1] > 2 * np.mean(levels_uv[:3]):
            recorder.mark("stop the stimulus")
            break
    recorder.wait()
    (event,) = skna.read(tmp_path / "a.xdf").events
    assert 7 < event.time_s < 8.6  # the summary of the second from 7 to 8 s is the first to show it


def test_the_rows_that_are_read_are_those_of_the_file(skna_board, tmp_path):
    recorder = skna_board.record(tmp_path / "a.xdf", seconds=4, channels=2, raw=[2], beats=1)
    taken = [recorder.read(), recorder.read()]
    recorder.mark("=µ")
    while recorder.wait(0.7):
        taken.append(recorder.read())
    recorder.stop()
    taken.append(recorder.read())
    stored = support.load_xdf(tmp_path / "a.xdf")
    assert all(set(frames) == set(stored) for frames in taken)
    whole = {name: pd.concat([frames[name] for frames in taken]) for name in stored}
    assert whole.pop("Markers").marker.tolist() == ["=µ"]
    assert list(whole["ECG"]) == ["time_s", "ecg_2"] and whole["SKNA"].flags_1.dtype == int
    for name, frame in whole.items():
        assert_equals_stream(frame, stored[name])


def test_a_script_that_reads_late_learns_what_it_missed_and_the_file_misses_nothing(skna_board, tmp_path, monkeypatch):
    monkeypatch.setattr(unread, "KEPT_S", 2)
    recorder = skna_board.record(tmp_path / "a.xdf", seconds=6, raw=True)
    recorder.wait()
    with pytest.warns(skna.SknaWarning, match=r"dropped: \d+ of SKNA, \d+ of ECG"):
        ecg = recorder.read()["ECG"]
    stored = support.load_xdf(tmp_path / "a.xdf")["ECG"]
    assert len(ecg) == 2000 and ecg.attrs["dropped"] + 2000 == len(stored["time_stamps"]) == recorder.boards[0].samples
    assert_equals_stream(ecg, {key: stored[key][-2000:] for key in ("time_stamps", "time_series")})
    with warnings.catch_warnings(action="error"):
        assert recorder.read()["ECG"].attrs == {"dropped": 0}


def test_a_script_that_never_reads_holds_no_more_as_time_goes_on(skna_board, monkeypatch):
    def arrays_bytes():
        arrays = tracemalloc.take_snapshot().filter_traces([tracemalloc.DomainFilter(True, np.lib.tracemalloc_domain)])
        return sum(trace.size for trace in arrays.traces)

    monkeypatch.setattr(unread, "KEPT_S", 2)
    recorder = skna_board.record(channels=4, raw=True)
    tracemalloc.start()
    try:
        recorder.wait(4)
        early = arrays_bytes()
        recorder.wait(8)
        assert early > 2 * 1000 * 5 * 8 and arrays_bytes() < 1.2 * early  # unbounded, it would triple
    finally:
        tracemalloc.stop()


THEIRS = """
def test_no_sample_is_lost(skna_board):
    recorder = skna_board.record(seconds=1)
    recorder.wait()
    assert recorder.boards[0].samples_lost == 0

def test_a_stall_is_marked(skna_board):
    recorder = skna_board.record(seconds=3, sim_faults=["stall=2:0.05"])
    recorder.wait()
    assert recorder.read()["Markers"].marker.str.contains("gap").any()
"""


@pytest.mark.parametrize(
    ("options", "outcome"),
    [
        ([], "2 passed"),
        (["--skna-device", "sim:pico_w", "--skna-device", "serial:{}/absent"], "1 failed, 2 passed, 1 skipped"),
    ],
)
def test_one_option_chooses_the_board_of_someone_elses_tests(simulated, tmp_path, options, outcome):
    (tmp_path / "test_theirs.py").write_text(THEIRS)
    command = [sys.executable, "-m", "pytest", "-q", *(each.format(tmp_path) for each in options)]
    assert outcome in subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout.splitlines()[-1]


@pytest.mark.skipif(sys.platform == "win32", reason="needs pseudo-terminals")
def test_the_served_board_makes_its_folder_or_says_why_not(simulated, tmp_path):
    command = [sys.executable, "-m", "skna_sim"]
    with subprocess.Popen([*command, tmp_path / "new/board"], stdout=subprocess.PIPE, text=True) as server:
        port = server.stdout.readline()
        server.terminate()
    assert port.startswith("serial:") and (tmp_path / "new/board").is_dir()
    (tmp_path / "file").touch()
    refused = subprocess.run([*command, tmp_path / "file"], capture_output=True, text=True)
    assert (refused.returncode, refused.stderr.endswith("Give another folder.\n")) == (2, True)
