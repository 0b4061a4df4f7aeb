import numpy as np
import pytest
import pyxdf

import skna
from xdf_support import stream, write_xdf

pytestmark = pytest.mark.filterwarnings("error::skna.SknaWarning")
OURS = "<acquisition><manufacturer>skna-wearable</manufacturer><format>1</format></acquisition>"


@pytest.fixture
def read(tmp_path):
    def read(*streams, **options):
        return skna.read(write_xdf(tmp_path / "x.xdf", *streams), **options)

    return read


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    path = tmp_path_factory.mktemp("recorded") / "x.xdf"
    with skna.record(path, "sim", seconds=4, raw=True, sim_faults=["drift=0.02", "stall=2:0.9"]) as recorder:
        recorder.wait()
    return path


def test_our_recording_equals_pyxdf_with_its_gaps_in_place(recorded):
    recording = skna.read(recorded)
    names = [(signal.name, signal.kind) for signal in recording]
    assert names[:4] == [("ecg_1", ""), ("iskna_1", "iskna"), ("tvskna_1", "tvskna"), ("flags_1", "flags")]
    assert names[-1] == ("summary_flags_1", "summary")
    assert recording[0].fs == pytest.approx(1020, rel=2e-3)
    peer = {found["info"]["name"][0]: found for found in pyxdf.load_xdf(recorded, dejitter_timestamps=False)[0]}
    for signal, name in [(recording[0], "ECG"), (recording[1], "SKNA")]:
        there = np.flatnonzero(np.isfinite(signal.samples))
        assert len(signal.samples) - len(there) > 0.2 * signal.fs
        np.testing.assert_array_equal(signal.samples[there], peer[name]["time_series"][:, 0])
        np.testing.assert_allclose(signal.start_s + there / signal.fs, peer[name]["time_stamps"], atol=0.005)
    assert sorted(event.label for event in recording.events) == sorted(row[0] for row in peer["Markers"]["time_series"])


def test_our_bdf_export_has_the_same_gap_and_kinds(recorded, cli):
    assert cli("export", recorded, "--out", "x.bdf").status == 0
    original, exported = skna.read(recorded)[0], skna.read("x.bdf")
    assert [signal.kind for signal in exported] == ["", "iskna", "tvskna", "flags"]
    assert [signal.converter for signal in (original, *exported)] == ["ADS1299", "ADS1299", "", "", ""]
    assert np.argmax(np.isnan(exported[0].samples)) == np.argmax(np.isnan(original.samples))


def test_a_cut_recording_gives_what_is_whole(recorded, tmp_path):
    (tmp_path / "x.xdf").write_bytes(recorded.read_bytes()[:-9001])
    with pytest.warns(skna.SknaWarning, match="cut short"):
        samples = skna.read(tmp_path / "x.xdf")[0].samples
    np.testing.assert_array_equal(samples, skna.read(recorded)[0].samples[: len(samples)])


def test_markers_stay_with_their_samples_when_the_rate_wanders(read):
    count = np.arange(200_000)
    times = count / 1000 + 0.3 * np.sin(count / 200_000 * np.pi)
    with pytest.warns(skna.SknaWarning, match="ECG@2 is up to 0.30 s out of step"):
        recording = read(
            stream("ECG@2", 1000, count / 1000, count % 999, ["ecg_1"], more=OURS),
            stream("ECG@1", 1000, times, count % 999, ["ecg_1"], more=OURS),
            stream("SKNA@1", 50, times[::20], count[::20], ["iskna_1"], more=OURS),
            stream("Markers", 0, times[[150_000, 100_000]], ["b", "a"], form="string", more=OURS),
        )
    assert [signal.name for signal in recording] == ["ecg_1@1", "ecg_1@2", "iskna_1@1"]
    assert [round(event.time_s * recording[0].fs) for event in recording.events] == [100_000, 150_000]


def test_a_later_format_is_refused(read):
    with pytest.raises(skna.SknaError, match="Update skna"):
        read(stream("ECG", 1000, [0, 0.001], [1, 2], ["ecg_1"], more=OURS.replace("1", "9")))


def test_other_peoples_streams(read):
    count = np.arange(1000)
    recording = read(
        stream("Belt", 10, 500 + count[:20] / 10, count[:20], form="int16"),
        stream("Amp", 500, 100 + count / 500, count / 1024, ["lead"], "millivolts", "float32", offset=400),
        stream("Keys", 0, [501.5], [7], form="int16"),
        stream("Task", 0, [501], ["go"], form="string"),
    )
    assert [(s.name, round(s.fs, 6), s.unit, s.start_s) for s in recording] == [
        ("lead", 500, "uV", 500),
        ("Belt_0", 10, "counts", pytest.approx(500)),
    ]
    assert not recording[0].converter
    np.testing.assert_array_equal(recording[0].samples, count / 1024 * 1000)
    assert [(round(event.time_s, 6), event.label) for event in recording.events] == [(501, "go"), (501.5, "Keys=7")]


def test_a_missing_unit_is_asked_for(read):
    with pytest.raises(skna.SknaError, match="Give --unit"):
        read(stream("Amp", 500, np.arange(100) / 500, np.arange(100)))


STAMPS = {
    "clean": lambda count, noise: count / 505,
    "jittered": lambda count, noise: count / 505 + 0.004 * noise,
    "clumped": lambda count, noise: (count // 50 * 50 + 25) / 505 + 0.004 * noise[count // 50],
    "back-dated": lambda count, noise: count / 505 + 0.004 * noise[count // 50],
}


@pytest.mark.parametrize("stamps", STAMPS.values(), ids=STAMPS)
def test_jitter_is_no_gap_and_a_gap_is_no_jitter(read, stamps):
    count = np.arange(20_000)
    times = stamps(count, np.random.default_rng(1).uniform(-1, 1, len(count)))
    (signal,) = read(stream("Amp", 500, times, count, ["x"]))
    assert signal.fs == pytest.approx(505, rel=1e-4)
    np.testing.assert_array_equal(signal.samples, count)

    kept = np.delete(count, np.s_[7000:7150])
    with pytest.warns(skna.SknaWarning, match="lacks"):
        (signal,) = read(stream("Amp", 500, times[kept], kept, ["x"]))
    assert signal.fs == pytest.approx(505, rel=1e-4)
    assert np.argmax(np.isnan(signal.samples)) == 7000
    np.testing.assert_allclose(np.flatnonzero(np.isfinite(signal.samples)), kept, atol=1)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("times", "message"), [([0, 0.002, 0.004, 1e9], "too large"), ([0, 0.002, np.nan, 0.006], "time stamps")]
)
def test_wild_stamps_are_refused(read, times, message):
    with pytest.raises(skna.SknaError, match=message):
        read(stream("ECG", 500, times, [1, 2, 3, 4], ["ecg_1"], more=OURS))


def in_packets(delays_s, rate_hz=130, back_dated=True):
    """The stamps of a strap's packets of 73 samples, each so late."""
    count = np.arange(73 * len(delays_s))
    arrivals_s = (count // 73 * 73 + 72) / rate_hz + np.repeat(delays_s, 73)
    return arrivals_s - (72 - count % 73) * (1 / 130 if back_dated else 1e-5)


PACKETS = np.arange(320)
DELAYS = {
    "sawtooth": 0.195 * (-PACKETS / 8.03 % 1),
    "slow sawtooth": 0.045 * (-PACKETS / 60 % 1),
    "backlog": np.where(PACKETS >= 100, np.maximum(3 - 0.3 * (PACKETS - 100), 0), 0) + 0.03 * (PACKETS * 0.37 % 1),
    "backlog, and a late last packet": np.r_[[0] * 99, 3:0:-0.3, [0] * 209, 1.7] + 0.03 * (PACKETS[1:] * 0.37 % 1),
}


@pytest.mark.parametrize("delays_s", DELAYS.values(), ids=DELAYS)
@pytest.mark.parametrize("back_dated", [True, False])
@pytest.mark.parametrize("rate_hz", [129.9, 130.25])
def test_late_packets_are_not_lost_and_lost_ones_are_not_late(read, delays_s, back_dated, rate_hz):
    times = in_packets(delays_s, rate_hz, back_dated)
    count = np.arange(len(times))
    (signal,) = read(stream("Strap", 130, times, count, ["x"]))
    assert signal.fs == pytest.approx(rate_hz, rel=1e-3)
    np.testing.assert_array_equal(signal.samples, count)

    kept = count[(count // 73 != 40) & (count // 73 // 3 != 70)]
    with pytest.warns(skna.SknaWarning, match="lacks 292 samples"):
        (signal,) = read(stream("Strap", 130, times[kept], kept, ["x"]))
    np.testing.assert_array_equal(np.flatnonzero(np.isfinite(signal.samples)), kept)


def test_a_lost_packet_shows_on_a_busy_radio_that_stamps_on_arrival(read):
    arrivals_s = np.maximum.accumulate(0.56 * PACKETS + np.random.default_rng(0).exponential(0.15, len(PACKETS)))
    times = in_packets(arrivals_s - 0.56 * PACKETS, back_dated=False)
    kept = np.delete(np.arange(len(times)), np.s_[2920:2993])
    with pytest.warns(skna.SknaWarning, match="lacks 73 samples"):
        (signal,) = read(stream("Strap", 130, times[kept], kept, ["x"]))
    np.testing.assert_array_equal(np.flatnonzero(np.isfinite(signal.samples)), kept)


def test_samples_lost_before_they_were_packed_are_still_gaps(read):
    kept = np.delete(np.arange(20_000), [np.arange(first, first + 30) for first in range(1000, 20_000, 2030)])
    times = kept / 500 + 0.002 * np.random.default_rng(0).uniform(size=400)[np.arange(len(kept)) // 50]
    with pytest.warns(skna.SknaWarning, match="lacks"):
        (signal,) = read(stream("Amp", 500, times, kept, ["x"]))
    np.testing.assert_allclose(np.flatnonzero(np.isfinite(signal.samples)), kept, atol=3)


@pytest.mark.parametrize("kind", ["Markers", "Other"])
def test_markers_that_claim_a_rate_do_not_set_the_clock(read, kind):
    count = np.arange(30_000)
    recording = read(
        stream("Amp", 1000, count / 1000, count % 999, ["ECG"], kind="EEG"),
        stream("Trigger", 10_000, [2, 7, 9.5, 20, 24.5], [1, 2, 3, 4, 5], form="int16", kind=kind),
    )
    assert [(signal.name, round(signal.fs, 6)) for signal in recording] == [("ECG", 1000)]
    assert [(round(e.time_s, 6), e.label) for e in recording.events][::4] == [(2, "Trigger=1"), (24.5, "Trigger=5")]


def test_a_marker_stream_with_a_value_at_every_tick_gives_its_changes(read):
    count = np.arange(1000)
    codes = np.repeat([0, 3, 0, 4, 5], 200)
    recording = read(stream("Amp", 100, count / 100, count, ["x"]), stream("Markers", 100, count / 100, codes))
    assert [(round(e.time_s, 6), e.label[-1]) for e in recording.events] == [(2, "3"), (6, "4"), (8, "5")]
