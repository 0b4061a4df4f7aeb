"""`skna export` to CSV and BDF+."""

import struct
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
import pytest

import skna
import support
from skna.io.formats.xdf import rows as xdf_rows
from skna.live.exporting import bdf, tables
from skna.live.xdf import XdfWriter

pytestmark = pytest.mark.not_on_arm  # these test the host


@pytest.fixture
def recorded(simulated, tmp_path):
    """With a fast clock, a gap, a burst from 8 s, and a marker."""
    x_uv = support.ramp(14)[0].samples + support.noise(1, 14, 1000) * np.where(np.arange(14_000) < 8000, 1, 20)
    source, faults = [skna.Signal("", 1000, "uV", x_uv)], ["drift=0.01", "stall=3:0.25", "trigger=8"]
    with skna.record(
        tmp_path / "a.xdf", "sim", seconds=12, channels=2, raw=True, gain=[24, 6], sim_source=source, sim_faults=faults
    ) as recorder:
        recorder.mark('=1+1, "µ"\x14')
        recorder.wait()
    return support.load_xdf(tmp_path / "a.xdf")


def test_csv_holds_every_value_and_markers_stay_text(recorded, cli):
    files = cli("export", "a.xdf", "--out", "b.csv", "--json").json()["files"]
    assert files == ["b.csv", "b_ecg.csv", "b_summary.csv", "b_markers.csv"]
    rows, ecg, summary, marked = map(pd.read_csv, files)
    second = rows[rows.channel == 2]
    np.testing.assert_allclose(
        second[["iskna_uv", "tvskna_uv", "flags"]], recorded["SKNA"]["time_series"][:, [2, 3, 5]], atol=1e-6
    )
    np.testing.assert_allclose(ecg, np.c_[recorded["ECG"]["time_stamps"], recorded["ECG"]["time_series"]], atol=1e-6)
    with_mobility, seconds = second.dropna(), summary[summary.channel == 2].dropna()
    assert with_mobility.iskna_mobility_per_s.tolist() == seconds.iskna_mobility_per_s.tolist() != []
    np.testing.assert_allclose(with_mobility.time_s - seconds.time_s.to_numpy(), 0.49 / 1.01, atol=0.001)
    assert marked.marker[0] == '\'=1+1, "µ"\x14'
    Path("b.csv").unlink()
    assert (cli("export", "a.xdf", "--out", "b.csv").status, Path("b.csv").exists()) == (2, False)


def test_edfio_reads_the_bdf_back_with_true_times(recorded, cli):
    assert cli("export", "a.xdf", "--out", "b.bdf").status == 0
    read_back = edfio.read_bdf("b.bdf")
    assert read_back.labels == ("iskna_1", "tvskna_1", "iskna_2", "tvskna_2", "flags_1", "flags_2", "ecg_1", "ecg_2")
    for stream, label, column, within_s in (("ECG", "ecg_2", 1, 0.001), ("SKNA", "tvskna_2", 3, 0.01)):
        signal, times_s = read_back.get_signal(label), recorded[stream]["time_stamps"]
        gaps = [each for each in read_back.annotations if each.text == f"BAD_gap {stream}"]
        stored = np.ones(len(signal.data), bool)
        for gap in gaps:
            stored[
                round(gap.onset * signal.sampling_frequency) : round(
                    (gap.onset + gap.duration) * signal.sampling_frequency
                )
            ] = False
        kept = times_s >= -within_s
        np.testing.assert_allclose(signal.data[stored], recorded[stream]["time_series"][kept, column], atol=2e-4)
        np.testing.assert_allclose(np.flatnonzero(stored) / signal.sampling_frequency, times_s[kept], atol=within_s)
        assert len(gaps) == 2
    onsets = {each.text: each.onset for each in read_back.annotations}
    assert onsets["trigger"] == pytest.approx(8, abs=0.002)
    assert '=1+1, "µ" ' in onsets


@pytest.mark.parametrize("suffix", [".csv", ".bdf"])
def test_the_files_do_not_depend_on_how_much_is_held_at_once(recorded, cli, monkeypatch, suffix):
    whole = cli("export", "a.xdf", "--out", f"whole/b{suffix}", "--json").json()["files"]
    monkeypatch.setattr(xdf_rows, "_BLOCK_BYTES", 1)
    monkeypatch.setattr(tables, "_VALUES_AT_ONCE", 100)
    monkeypatch.setattr(bdf, "_VALUES_AT_ONCE", 1)
    in_parts = cli("export", "a.xdf", "--out", f"parts/b{suffix}", "--json").json()["files"]
    assert [Path(file).read_bytes() for file in in_parts] == [Path(file).read_bytes() for file in whole] != []


def test_a_lack_of_memory_is_not_called_damage_and_leaves_no_file(recorded, cli, monkeypatch):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr(tables, "_write_markers", fail)  # the last of the files
    result = cli("export", "a.xdf", "--out", "b.csv")
    assert (result.status, "not enough memory" in result.err, "damaged" in result.err) == (2, True, False)
    assert [path.name for path in Path().iterdir()] == ["a.xdf"]


def test_stamps_that_labrecorder_leaves_out_follow_from_the_rate(simulated, cli, monkeypatch):
    def push(writer, stream, times_s, values):
        stamps = [struct.pack("<Bd", 8, t) if round(t * stream.rate_hz) % 7 == 0 else b"\0" for t in times_s]
        content = b"".join(stamp + row.tobytes() for stamp, row in zip(stamps, values, strict=True))
        writer._queue(stream, content, len(times_s), times_s[0], times_s[-1])

    monkeypatch.setattr(XdfWriter, "push", push)
    with skna.record("lab.xdf", "sim", seconds=2, raw=True, features=False) as recorder:
        recorder.wait()
    stream = support.load_xdf(Path("lab.xdf"))["ECG"]
    assert cli("export", "lab.xdf", "--out", "b.csv").status == 0
    np.testing.assert_allclose(pd.read_csv("b.csv"), np.c_[stream["time_stamps"], stream["time_series"]], atol=1e-6)


@pytest.mark.parametrize(
    ("source", "out", "message"),
    [
        ("a.xdf", "a.xdf", "an input itself"),
        ("a.xdf", "b.xdf", "XDF already"),
        ("a.xdf", "b.edf", "no format"),
        ("none", "b.csv", "not a file"),
        ("text", "b.csv", "neither XDF nor"),
        ("cut", "b.csv", "damaged"),
    ],
)
def test_export_refuses_what_it_cannot_do(recorded, cli, source, out, message):
    Path("text").write_text("time,ecg\n")
    Path("cut").write_bytes(Path("a.xdf").read_bytes()[:200])
    result = cli("export", source, "--out", out, "--force")
    assert (result.status, message in result.err, Path("b.csv").exists()) == (2, True, False)
