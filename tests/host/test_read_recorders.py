"""The formats of AcqKnowledge, LabChart, OpenSignals and OpenBCI."""

import json
import warnings

import bioread
import h5py
import numpy as np
import pytest

import skna

pytestmark = pytest.mark.filterwarnings("error::skna.SknaWarning")
LABCHART = (
    "Interval=\t0.5 ms\nChannelTitle=\tECG\tBP\nRange=\t2.000 mV\t10.000 V\nUnitName=\t*\tmmHg\n"
    "0\t0.25\t80\n0.0005\t-0.5\t81\t#* rest, eyes shut #2 cuff \n"
    "Interval=\t0.5 ms\nChannelTitle=\tECG\tBP\nRange=\t500.0 µV\t10.000 V\nUnitName=\t*\tmmHg\n"
    "0\t125\t82\n0.0005\tNaN\t83\t#1 stroop\n"
)


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "x.txt").write_text(text, encoding)
        return skna.read(tmp_path / "x.txt", **options)

    return read


def test_acqknowledge_has_mixed_rates_and_events(data):
    path = data / "bioread-acq/physio-5.0.1.acq"
    recording = skna.read(path)
    assert [signal.fs for signal in recording] == [2000, 1000, 3.90625, 2000]
    assert [signal.unit for signal in recording] == ["microsiemens", "uV", "uV", "microsiemens"]
    for signal, channel, scale in zip(recording, bioread.read(str(path)).channels, [1, 1e3, 1e6, 1], strict=True):
        np.testing.assert_array_equal(signal.samples, channel.data * scale)
    assert (recording.events[1].time_s, recording.events[1].label) == (4.309, "Breathe In")
    with pytest.raises(skna.SknaError, match="Leave out --fs"):
        skna.read(path, fs=1000)


def test_an_appended_segment_is_a_block(data):
    assert skna.read(data / "bioread-acq/r42_test.acq")[0].breaks == (3881,)


def test_labchart_example(data):
    recording = skna.read(data / "labchart/labchart_file.example.txt")
    assert [signal.unit for signal in recording] == ["uV", "", "uV", "cmH2O", "L/min", "", "", "L/s", "L/s.s"]
    emg = recording["EMG"]
    assert (emg.fs, emg.start_s, emg.breaks) == (100, 0.5, (6000, 12000, 18000, 24000, 30000))
    assert emg.samples[[0, -1]] == pytest.approx([647.6563, 281.0937])
    assert (len(recording.events), recording.events[0].time_s) == (312, pytest.approx(2.43))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (LABCHART, "cp1252"),
        (LABCHART.replace(".", ","), "utf-16"),
        (LABCHART.replace("\n0\t", "\n").replace("\n0.0005\t", "\n"), "utf-8"),
        (LABCHART.replace("\n0\t", "\n9:00:00.0\t").replace("\n0.0005\t", "\n9:00:00.0005\t"), "utf-8"),
    ],
)
def test_labchart_blocks_whose_range_changes(read, text, encoding):
    recording = read(text, encoding)
    np.testing.assert_array_equal(recording["ECG"].samples, [250, -500, 125, np.nan])
    assert (recording["BP"].unit, recording["BP"].fs, recording["BP"].breaks) == ("mmHg", 2000, (2,))
    events = [(event.time_s, event.label) for event in recording.events]
    assert events == [(0.0005, "rest, eyes shut"), (0.0005, "cuff"), (0.0015, "stroop")]


def test_events_follow_their_samples_to_another_rate(read):
    with pytest.warns(skna.SknaWarning, match="as asked"):
        assert read(LABCHART, fs=1000).events[-1].time_s == pytest.approx(0.003)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LABCHART.replace("0.5 ms", "0.6 ms", 1), "rate or name of 'ECG' differs"),
        (LABCHART.replace("mmHg", "kPa", 1), "unit of 'BP' differs"),
        (LABCHART.replace("0.0005", "0.002"), "does not fit"),
        (LABCHART.replace("125", "oops"), "Line 11 .*oops"),
    ],
)
def test_bad_labchart_is_named(read, text, message):
    with pytest.raises(skna.SknaError, match=message):
        read(text)


def test_both_forms_of_one_opensignals_recording_agree(data):
    (text,), (edf,) = (skna.read(data / f"plux/supine_1min.{suffix}") for suffix in ("txt", "edf"))
    assert (text.name, text.fs, text.unit) == (edf.name, edf.fs, edf.unit) == ("ECG", 1000, "uV")
    assert text.samples[0] == pytest.approx((27764 * 3 / 65536 - 1.5) / 1.019 * 1000)
    # The EDF's range is 1.47 mV, rounded from 1.472, and it has one bit less.
    np.testing.assert_allclose(edf.samples, text.samples, rtol=0.0015, atol=0.1)


@pytest.mark.parametrize(
    ("name", "port", "fs", "gain"),
    [("ecg_4000_Hz", 1, 4000, 1.019), ("ecg_20_sec_1000_Hz", 1, 1000, 1.019), ("emg_bursts", 3, 1000, 1)],
)
def test_opensignals_hdf5(data, name, port, fs, gain):
    with h5py.File(data / f"plux/{name}.h5") as file:
        codes = next(iter(file.values()))[f"raw/channel_{port}"][:, 0].astype(float)
    (signal,) = skna.read(data / f"plux/{name}.h5")
    assert signal.fs == fs
    np.testing.assert_allclose(signal.samples, (codes * 3 / 65536 - 1.5) / gain * 1000, atol=1e-9)


def test_bitalino_with_a_lost_sample_and_a_button(read):
    header = {
        "device": "bitalino_rev",
        "sampling rate": 1000,
        "column": ["nSeq", "I1", "I2", "O1", "O2", "A1", "A5"],
        "resolution": [4, 1, 1, 1, 1, 10, 6],
        "sensor": ["ECGBIT", "LUX"],
        "label": ["A1", "light"],
    }
    rows = "14\t0\t0\t0\t0\t512\t7\t\n15\t0\t0\t0\t0\t768\t7\t\n1\t1\t0\t0\t0\t0\t8\t\n"
    with pytest.warns(skna.SknaWarning, match="1 in all"):
        recording = read(f"# OpenSignals Text File Format\n# {json.dumps({'mac': header})}\n# EndOfHeader\n{rows}")
    np.testing.assert_allclose(recording[0].samples, [0, 750, np.nan, -1500])
    assert recording["light"].unit == "counts"
    assert [(event.time_s, event.label) for event in recording.events] == [(0.003, "I1=1")]


def test_openbci_text(data):
    (path,) = (data / "openbci").glob("*.txt")
    recording = skna.read(path)
    assert [(signal.fs, signal.unit) for signal in recording] == [(250, "uV")] * 8 + [(250, "g")] * 3
    expected = np.loadtxt(path, delimiter=",", skiprows=5, usecols=range(1, 12))
    np.testing.assert_array_equal([signal.samples for signal in recording], expected.T)


def test_openbci_gap_longer_than_its_counter(read):
    head = "%OpenBCI Raw EXG Data\n%Sample Rate = 250 Hz\n%Board = BoardCytonSerial\n"
    head += "Sample Index, EXG Channel 0, Timestamp, Marker Channel, Timestamp (Formatted)\n"
    rows = "".join(f"{i % 256}, {i}, {1.6e9 + i / 250}, {7 * (i == 601)}, 12:00:00\n" for i in (0, 1, 2, 600, 601))
    with pytest.warns(skna.SknaWarning, match="597 in all"):
        recording = read(head + rows)
    assert recording[0].samples[[2, 600]].tolist() == [2, 600]
    assert [(event.time_s, event.label) for event in recording.events] == [(2.404, "7")]


def test_cyton_card(data):
    with pytest.warns(skna.SknaWarning, match="gain of 24, and 250 Hz"):
        recording = skna.read(data / "cyton-sd/OBCI-01.TXT")
    assert (len(recording), recording[2].fs, len(recording[2].samples)) == (8, 250, 3282)
    assert recording.auxiliary[1].samples[[0, 5, 6]] == pytest.approx([0x0E60 / 8000] * 2 + [0x1590 / 8000])
    assert recording[2].samples[0] == pytest.approx((0xFB52DD - 2**24) * 0.02235174)


@pytest.mark.parametrize("form", ["card", "gui"])
def test_a_fast_cytons_droop_is_undone_once(tmp_path, form):
    drooped_uv = 100 * np.sinc(0.41) ** 3 * np.sin(2 * np.pi * 0.41 * np.arange(3000))  # of 100 µV at 410 Hz
    if form == "card":
        codes = np.rint(drooped_uv / 0.02235174).astype(int) % 2**24
        lines = [f"{n % 256:02X}" + f",{code:06X}" * 8 for n, code in enumerate(codes)]
    else:
        lines = ["%OpenBCI Raw EEG Data", "%Number of channels = 8", "%Sample Rate = 1000 Hz"]
        lines += [f"{n % 256}" + f", {value:.2f}" * 8 for n, value in enumerate(drooped_uv)]
    (tmp_path / "a.txt").write_text("\n".join(lines) + "\n")
    with warnings.catch_warnings(action="ignore"):  # of the card's gain
        rows = skna.run(tmp_path / "a.txt", fs=1000, channel=0)
    assert rows[rows["flags"] == 0].tvskna_uv.mean() == pytest.approx(100, rel=0.05)


def test_cyton_extremes_pause_and_cut_line(read):
    row = ",7FFFFF,800000,FFFFFF" + ",000001" * 5 + "\n"
    with pytest.warns(skna.SknaWarning) as caught:
        recording = read(f"FF{row}00{row}%STOP AT\n00010C2B\n40{row}41,7FFF")
    assert "Line 6" in str(caught[0].message)
    assert [signal.samples[2] for signal in recording][:3] == pytest.approx([187500, -187500, -0.02235174], rel=1e-6)
    assert (len(recording[0].samples), recording[0].breaks) == (3, (2,))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["bioread-acq/r42_test.acq", "plux/ecg_20_sec_1000_Hz.h5", "plux/supine_1min.edf"])
def test_a_file_cut_in_its_header_is_named(data, tmp_path, name):
    path = (tmp_path / "x").with_suffix((data / name).suffix)
    path.write_bytes((data / name).read_bytes()[:300])
    with pytest.raises(skna.SknaError, match="damaged or cut short"):
        skna.read(path)
