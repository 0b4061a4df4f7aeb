"""AcqKnowledge's text export, and what OpenBCI's and PLUX's programs wrote in their first years."""

import gzip
import json

import numpy as np
import pytest

import skna
import support

pytestmark = pytest.mark.filterwarnings("error::skna.SknaWarning")
X_MV = support.noise(0.2, 2, 1000).round(4)
ROWS = np.arange(len(X_MV))
HEADER = "example.acq\n1 msec/sample\n2 channels\nECG - ECG100C\nmV\nBelt\nVolts\n"


def export(columns="CH1\tCH2\t", counts="2000\t2000\t", row=lambda i, x: f"{x}\t{i / 1000}\t"):
    return HEADER + "".join(f"{line}\n" for line in [columns, counts, *map(row, ROWS, X_MV)] if line)


def with_times(unit, per_s, start_s=0):
    return export(
        f"{unit}\tCH1\tCH2", "\t2000\t2000", lambda i, x: f"{(start_s + i / 1000) * per_s:G}\t{x}\t{i / 1000}"
    )


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "x.txt").write_bytes(text if isinstance(text, bytes) else text.encode())
        return skna.read(tmp_path / "x.txt", **options)

    return read


@pytest.mark.parametrize(
    ("text", "start_s"),
    [
        (export(), 0),
        (export(counts=""), 0),
        (export(counts='2.00E+03\t"2,000"\n'), 0),
        (export().replace(".", ","), 0),
        (export().replace("\t", ",").replace("2000", "2000 samples"), 0),
        (export().replace("acq\n", "acq\nRecording on: 2025-02-21 11:05:38.634\n").replace("\n", "\r\n"), 0),
        (export().replace("Belt\nVolts", "Belt;;\nVolts;;").replace("\t", ";"), 0),
        (gzip.compress(export().encode()), 0),
        (with_times("min", 1 / 60), 0),
        (with_times("min", 1 / 60, 1200), 1200),
        (with_times("milliSec", 1000, 5), 5),
    ],
    ids=range(11),
)
def test_acqknowledges_header_is_read_and_its_counts_are_no_sample(read, text, start_s):
    ecg, belt = read(text)
    assert (ecg.name, ecg.fs, ecg.start_s, belt.name) == ("ECG - ECG100C", 1000, start_s, "Belt")
    np.testing.assert_allclose([ecg.samples, belt.samples], [1000 * X_MV, 1000 * ROWS])


def test_a_channel_with_no_unit_keeps_the_others_in_place(read):
    assert [(s.name, s.unit) for s in read(export().replace("mV", ""))] == [("ECG - ECG100C", ""), ("Belt", "uV")]


def test_a_slower_channel_gets_its_own_rate(read):
    _, belt = read(export(counts="2000\t250", row=lambda i, x: f"{x}\t{i // 8}"))
    assert (belt.fs, belt.samples.tolist()) == (125, [1e6 * n for n in range(250)])


def test_an_export_that_lacks_rows_says_so(read):
    with pytest.warns(skna.SknaWarning, match="counts 3000 samples, but the file holds 2000"):
        read(export(counts="3000\t3000"))


OPENBCI = "%OpenBCI Raw EEG Data\n%\n%Sample Rate = 250.0 Hz\n%First Column = SampleIndex\n"


@pytest.mark.parametrize(
    ("channels", "after", "mark"),
    [
        (8, ", 0", "."),
        (8, ", 0.01, 0.00, 1.00", ","),
        (16, ", 0.0, 0.0, 1.0", "."),
        (4, ", 0, 0, 1, 18:51:16.059", "."),
    ],
)
def test_openbci_before_it_counted_its_channels(read, channels, after, mark):
    rows = "".join(f"{i % 256}{f', {1000 * x:.2f}' * channels}{after}\n" for i, x in enumerate(X_MV))
    recording = read(OPENBCI + rows.replace(".", mark))
    assert [(signal.fs, signal.unit) for signal in recording] == [(250, "uV")] * channels
    np.testing.assert_allclose(recording[-1].samples, 1000 * X_MV)


def test_a_garbled_openbci_packet_is_no_lost_turn_of_the_counter(read):
    rows = "".join(f"{number}{f', {number}.0' * 8}\n" for number in (42, 43, 65, 44, 45, 200, 47))
    with pytest.warns(skna.SknaWarning) as caught:
        np.testing.assert_array_equal(read(OPENBCI + rows)[0].samples, [42, 43, 44, 45, np.nan, 47])
    assert "2 garbled" in str(caught[0].message)


@pytest.mark.parametrize(("device", "modulus", "digital"), [("bioplux", 128, ""), ("bitalino", 16, "0\t0\t0\t0\t")])
def test_opensignals_before_it_listed_its_columns(read, device, modulus, digital):
    header = {"sensor": ["ECG"], "label": ["CH1"], "device": device, "sampling rate": 250, "resolution": 12}
    rows = "".join(f"{i % modulus}\t{digital}{2048 + i % 500}\t\n" for i in ROWS)
    (signal,) = read(f"# OpenSignals Text File Format\n# {json.dumps({'0': header})}\n# EndOfHeader\n{rows}")
    assert (signal.name, signal.fs, signal.unit, signal.samples[0], len(signal.samples)) == ("ECG", 250, "uV", 0, 2000)
