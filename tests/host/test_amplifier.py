"""Another maker's amplifier, through the board's chain on the host.

Here the network is replaced, so that time can be virtual. `hil/tests/test_lsl.py` uses a real outlet.
"""

import re
import warnings
from dataclasses import dataclass

import numpy as np
import pylsl
import pytest

import skna
import support
from skna.live import amplifier, export_recording, now
from skna.nerve import synthetic_ecg


@dataclass
class Sender:
    """An inlet. Each sample arrives at its time, with its stamp."""

    x: np.ndarray
    arrivals_s: np.ndarray
    stamps_s: np.ndarray
    info: pylsl.StreamInfo
    sent: int = 0

    def pull(self):
        rows = slice(self.sent, int(self.arrivals_s.searchsorted(now(), "right")))
        self.sent = rows.stop
        return self.x[rows].tolist(), (self.stamps_s[rows] + 5000).tolist()

    def shift_s(self):
        return -5000

    def has_namesake(self):
        return False

    follow_successor = close = has_namesake


@pytest.fixture
def record(monkeypatch, tmp_path):
    def run(x, fs=1000, stamps_s=None, arrivals_s=None, units="microvolts", kind="double64", **options):
        x = x.reshape(len(x), -1)
        stamps_s = np.arange(len(x)) / fs if stamps_s is None else stamps_s
        arrivals_s = np.maximum.accumulate(stamps_s) if arrivals_s is None else arrivals_s
        info = pylsl.StreamInfo("amp", "ECG", x.shape[1], fs, kind, "amp")  # this opens no socket
        if units:
            info.set_channel_units(units)
        monkeypatch.setattr(amplifier, "Inlet", lambda _: Sender(x, arrivals_s, stamps_s, info))
        monkeypatch.setattr(amplifier.Amplifier, "simulated", True)
        options = {"seconds": np.floor(arrivals_s[-1]) - 1, "raw": True, "force": True} | options
        with skna.record(tmp_path / "a.xdf", "lsl:amp", **options) as recorder:
            recorder.wait()
        return support.load_xdf(tmp_path / "a.xdf"), recorder.boards[0]

    return run


def ecg(seconds, fs=1000):
    return synthetic_ecg(seconds, fs).samples_uv


def in_packets(true_s, size, seed=0):
    """Stamps as most programs make them: those of a packet count back from when it came, a varying time late."""
    ends = np.minimum((np.arange(len(true_s)) // size + 1) * size, len(true_s)) - 1
    delays_s = np.random.default_rng(seed).exponential(0.008, len(true_s))
    arrivals_s = np.maximum.accumulate(true_s[ends] + delays_s[ends])
    return {"arrivals_s": arrivals_s, "stamps_s": arrivals_s - (ends - np.arange(len(true_s))) / 1000}


def gaps(streams):
    return [(time_s, int(re.search(r"samples=(\d+)", text)[1])) for time_s, text in support.markers(streams)]


@pytest.mark.parametrize(("fs", "rate"), [(1000, 1000), (500, 500), (512, 500), (2048, 1000), (10000, 1000)])
@pytest.mark.slow
def test_any_rate_gives_the_features_of_run_and_keeps_its_raw_samples(record, fs, rate):
    x_uv = ecg(8, fs)
    streams, status = record(x_uv, fs, seconds=7)
    expected = skna.run(x_uv, rate, fs=fs, unit="uV")[:350]
    np.testing.assert_allclose(streams["SKNA"]["time_series"], expected[["iskna_uv", "tvskna_uv", "flags"]], atol=1e-6)
    np.testing.assert_allclose(streams["SKNA"]["time_stamps"], expected["time_s"], atol=1e-4)
    assert streams["Summary"]["time_series"][-1, 4] == pytest.approx(expected["iskna_mobility_per_s"].iloc[-1], 1e-4)
    np.testing.assert_array_equal(streams["ECG"]["time_series"][:, 0], x_uv[: 7 * fs])
    assert (status.samples, status.samples_lost, gaps(streams)) == (7 * fs, 0, [])


def test_an_ads1299_gives_what_our_own_board_made_of_the_same_samples(record, tmp_path):
    with skna.record(tmp_path / "b.xdf", "sim", seconds=5, raw=True, beats=1) as recorder:
        recorder.wait()
    board = support.load_xdf(tmp_path / "b.xdf")
    streams, _ = record(board["ECG"]["time_series"], seconds=4, beats=1, converter="ADS1299")
    for name, count in (("SKNA", 200), ("Summary", 4)):
        np.testing.assert_array_equal(streams[name]["time_series"], board[name]["time_series"][:count])
    np.testing.assert_allclose(streams["Beats"]["time_stamps"], board["Beats"]["time_stamps"][:5], atol=0.005)


@pytest.mark.parametrize("converter", [None, "ADS1299"])
@pytest.mark.parametrize("export", [None, "b.csv", "b.bdf", "sub-01_task-rest_physio.tsv.gz"])
def test_the_file_and_its_exports_say_whether_there_is_a_droop_to_undo(record, tmp_path, converter, export):
    x_uv = ecg(3, 2048)
    streams, _ = record(x_uv, 2048, seconds=2, converter=converter)
    assert streams["SKNA"]["info"]["desc"][0]["acquisition"][0]["computed_on"] == ["host"]
    files = export_recording(tmp_path / "a.xdf", tmp_path / export) if export else [tmp_path / "a.xdf"]
    raw = skna.read(files[1 if export == "b.csv" else 0])[0]
    assert (raw.converter, raw.fs) == (converter or "", pytest.approx(2048, abs=0.01))
    np.testing.assert_allclose(raw.samples, x_uv[:4096], atol=0.001)


@pytest.mark.parametrize("true_hz", [980, 1000, 1020])
@pytest.mark.slow
def test_rough_stamps_give_the_true_rate_and_times_and_a_stall_is_no_gap(record, true_hz):
    true_s = np.arange(20_000) / true_hz
    sent = in_packets(true_s, 40)
    stalled = (sent["arrivals_s"] > 8) & (sent["arrivals_s"] < 9.2)
    for times_s in sent.values():
        times_s[stalled] = 9.2
    streams, status = record(ecg(20), **sent)
    assert (status.measured_rate_hz, gaps(streams)) == (pytest.approx(true_hz, rel=5e-4), [])
    times_s = streams["ECG"]["time_stamps"]
    np.testing.assert_allclose(times_s, true_s[: len(times_s)], atol=0.01)


@pytest.mark.filterwarnings("ignore:lsl.amp has been silent")
@pytest.mark.parametrize(("lost", "rough"), [(1, False), (3000, False), (120, True), (3000, True)])
def test_lost_samples_are_a_marked_gap_after_which_the_chain_starts_afresh(record, tmp_path, lost, rough):
    x_uv, kept = ecg(14), np.r_[:4000, 4000 + lost : 14000]
    streams, status = record(x_uv[kept], **(in_packets(kept / 1000, 40) if rough else {"stamps_s": kept / 1000}))
    slack = 10 if rough else 0
    assert gaps(streams) == [(pytest.approx(4, abs=0.01), pytest.approx(lost, abs=slack))]
    assert (status.samples_lost, np.isnan(skna.read(tmp_path / "a.xdf")[0].samples).sum()) == (gaps(streams)[0][1],) * 2
    after = skna.run(x_uv[4000 + lost :], fs=1000, unit="uV")[["iskna_uv", "tvskna_uv", "flags"]]
    np.testing.assert_allclose(streams["SKNA"]["time_series"][200:400], after[:200], atol=1e-6)


def test_nan_is_a_gap_but_only_in_a_channel_that_is_used(record):
    x_uv = np.column_stack([np.full(6000, np.nan), ecg(6)])
    x_uv[2500:2520] = np.nan
    streams, _ = record(x_uv, channels=2, features=[2], raw=[2])
    assert gaps(streams) == [(pytest.approx(2.5), 20)]


def test_a_stream_that_never_returns_is_a_gap_up_to_the_end(record):
    with pytest.warns(skna.SknaWarning, match="silent since 3.0 s"):
        streams, status = record(ecg(3), seconds=8)
    assert (gaps(streams), status.connected) == ([(pytest.approx(3), 5000)], False)


@pytest.mark.parametrize("true_hz", [500, 1100, 2000])
def test_a_false_nominal_rate_is_told(record, true_hz):
    with pytest.warns(skna.SknaWarning, match=f"claims 1000 Hz, but its time stamps give about {true_hz} Hz"):
        record(ecg(13), stamps_s=np.arange(13000) / true_hz, seconds=11)


def test_a_unit_comes_from_the_stream_or_the_user_and_is_assumed_only_aloud(record):
    x_uv = ecg(3)
    with warnings.catch_warnings(action="error", category=skna.SknaWarning):
        found = [record(x_uv / 1e6, units="volts"), record(x_uv * 2, units="counts", unit="0.5uV")]
    with pytest.warns(skna.SknaWarning, match="taken as µV"):
        found.append(record(x_uv, units=None))
    for streams, _ in found:
        np.testing.assert_allclose(streams["ECG"]["time_series"][:, 0], x_uv[:1000])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fs": 250}, "250 Hz is too low"),
        ({"fs": 512, "rate": 1000}, "too low for the band"),
        ({"units": None}, "too little for µV"),
        ({"units": None, "kind": "int32"}, "in 'counts'"),
        ({"units": "g"}, "in 'g'"),
        ({"kind": "string"}, "holds text"),
        ({"channels": 2}, "has 1 channel"),
        ({"input": "shorted"}, "cannot reach"),
        ({"converter": "ADS1298"}, "no converter"),
        ({"motion": True}, "Leave out --motion"),
        ({"arrivals_s": np.full(3000, 99)}, "has sent no samples"),
    ],
)
def test_what_cannot_be_recorded_is_refused_and_leaves_no_file(record, tmp_path, options, message):
    with pytest.raises(skna.SknaError, match=message):
        record(ecg(3) / 1000, **options)
    assert not list(tmp_path.iterdir())
