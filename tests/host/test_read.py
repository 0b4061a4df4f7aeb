import numpy as np
import pytest

import skna
from skna.core.recording import pick_voltages

MILLIVOLTS = [0.25, -0.125, 1.5, 0.0625, -0.5]
CLEAN = "time (s),ECG (mV)\n" + "".join(f"{i / 1000},{value}\n" for i, value in enumerate(MILLIVOLTS))
VALUES = "".join(f"{value}\n" for value in MILLIVOLTS)


@pytest.fixture
def read(tmp_path):
    def read(content, name="ecg.csv", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return skna.read(tmp_path / name, **options)

    return read


def rows(time):
    return "".join(f"{time(i)},{value}\n" for i, value in enumerate(MILLIVOLTS))


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ", "),
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace("-", "−"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(" (s)", "_s").replace(" (mV)", "_mV").replace(",", "  "),
        CLEAN.replace("time (s),ECG (mV)", "time,ECG\ns,mV"),
        ("Größe 3, Tag 2\n\n" + CLEAN + "\n,\n").encode("cp1252"),
        "# " + CLEAN,
        "% made by a recorder\n" + CLEAN + "% end\n",
        "time (ms),ECG [mV]\n" + rows(lambda i: i),
        "Time,ECG (mV)\n"
        + rows(lambda i: ["23:59:59.998", "23:59:59.999", "00:00:00.000", "00:00:00.001", "00:00:00.002"][i]),
        "timestamp,ECG (mV)\n" + rows(lambda i: f"2024-03-01T10:00:00.{i:03}Z"),
        ",time,ECG (mV)\n" + rows(lambda i: f"{i},{i / 1000}"),
    ],
)
def test_text_as_people_save_it(read, content):
    (signal,) = read(content)
    assert (signal.name, signal.fs, signal.unit) == ("ECG", 1000, "uV")
    assert signal.samples.tolist() == [1000 * value for value in MILLIVOLTS]


@pytest.mark.parametrize(
    "content",
    [
        VALUES,
        "ECG\n" + VALUES,
        "ECG\n" + VALUES.replace(".", ","),
        VALUES.replace(".", ","),
        ",0\n" + rows(str),
    ],
)
def test_one_column_with_the_rate_and_unit_given(read, content):
    (signal,) = read(content, fs=500, unit="mV")
    assert signal.samples.tolist() == [1000 * value for value in MILLIVOLTS]


def test_thousands_separators(read):
    (signal,) = read("t (s);ECG (µV)\n0,000;1.250,5\n0,001;-80,25\n0,002;2.000,0\n")
    assert signal.samples.tolist() == [1250.5, -80.25, 2000]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("ECG\n", "empty"),
        (b"\x89PNG\0\0\1\2\3\4\5\6\7", "not text"),
        (VALUES, "sample rate or unit. Give --fs HZ and --unit"),
        ("ECG (mV)\n" + VALUES, "sample rate. Give --fs"),
        (CLEAN.replace(" (mV)", ""), "unit. Give --unit"),
        ("time,ECG (mV)\n" + rows(str), "sample rate"),
        (CLEAN.replace("1.5", "oops"), "Line 4 .* 'oops'"),
        ("ECG\n" + VALUES.replace("0.25", "#DIV/0!"), "Line 2 .*DIV"),
        ("ECG\n" + VALUES.replace("1.5", "#VALUE!"), "Line 4 .*VALUE"),
        (CLEAN.replace("0.25", "oops"), "Line 2 .*oops"),
        (CLEAN.replace("1.5", "1.5,7"), "Line 4 .* 3 values"),
        (CLEAN.replace("0.002,", "0.0,"), "uneven.* 0.001 to 0.0 "),
        ("# Sampling rate: 500 Hz\n" + CLEAN, "states 500 Hz, but its time column gives 1000"),
        ("# fs = 1,000\nECG (mV)\n" + VALUES, "sample rate. Give --fs"),
        ("t (ms),ECG (mV)\n" + "".join(f"{round(i / 0.99)},{i % 3}\n" for i in range(500)), "uneven"),
        ("12,5\n40,25\n31,75\n", "two columns or one number"),
        ("a;b\n1,250;2,500\n3,125;1,750\n", "decimals or thousands"),
    ],
)
def test_bad_text_is_named(read, content, message):
    with pytest.raises(skna.SknaError, match=message):
        read(content)


def test_a_missing_value_keeps_its_place(read):
    assert np.isnan(read(CLEAN.replace("1.5", ""))[0].samples).tolist() == [False, False, True, False, False]


def test_the_files_own_clock_is_kept(read):
    assert read("time (s),ECG (mV)\n" + rows(lambda i: 60 + i / 500))[0].start_s == 60


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (CLEAN, {"fs": 500}, "gives a sample rate of 1000 Hz"),
        (CLEAN.replace("mV", "V"), {"unit": "mV"}, "gives the unit V"),
        (CLEAN.replace("mV", "V"), {}, "implausible"),
        (CLEAN.replace("mV", "uV"), {}, "implausible"),
        (CLEAN.replace("0.003", "\n0.003"), {}, "first at line 5"),
    ],
)
def test_doubtful_input_gets_a_warning(read, content, options, message):
    with pytest.warns(skna.SknaWarning, match=message):
        read(content, **options)


def test_channels_by_name_or_index(read):
    recording = read("I (mV),II (mV),EDA (uS),V\n1,2,3,4\n0,1,5,2\n2,0,4,1\n", fs=1000)
    assert [signal.unit for signal in recording] == ["uV", "uV", "uS", ""]
    assert recording["II"] is recording[1]
    assert [signal.name for signal in pick_voltages(recording, [])] == ["I", "II"]
    assert [signal.name for signal in pick_voltages(recording, ["ii", "0"])] == ["II", "I"]
    for channel, message in [("EDA", "not a voltage"), ("V", "has no unit"), ("4", "Choose from: 0 ")]:
        with pytest.raises(skna.SknaError, match=message):
            pick_voltages(recording, [channel])


@pytest.mark.parametrize("shape", [np.array, np.transpose])
def test_npy_has_time_along_its_longer_side(tmp_path, shape):
    table = np.arange(200, dtype=np.int16).reshape(2, 100) * 100
    np.save(tmp_path / "x.npy", shape(table))
    assert [signal.samples.tolist() for signal in skna.read(tmp_path / "x.npy", 1000, "uV")] == table.tolist()


def test_a_channel_without_values_gets_a_warning(tmp_path):
    np.save(tmp_path / "x.npy", np.full(9, np.nan))
    with pytest.warns(skna.SknaWarning, match="'ch0' has no values"):
        skna.read(tmp_path / "x.npy", 1000, "uV")


def test_npy_is_never_unpickled(tmp_path):
    np.save(tmp_path / "x.npy", np.array([{}], object))
    with pytest.raises(skna.SknaError, match="array of numbers"):
        skna.read(tmp_path / "x.npy", 1000, "uV")


@pytest.mark.parametrize("suffix", ["", ".hea", ".dat"])
def test_ptb_equals_its_raw_words(data, suffix):
    recording = skna.read(data / f"ptb/s0010_re{suffix}")
    words = np.fromfile(data / "ptb/s0010_re.xyz", "<i2").reshape(-1, 3)
    assert (len(recording), recording["vy"].fs) == (15, 1000)
    np.testing.assert_allclose(recording["vy"].samples, words[:, 1] / 2)


def test_wfdb_gets_no_made_up_gain_or_rate(read, tmp_path):
    np.arange(100, dtype="<i2").tofile(tmp_path / "r.dat")
    (signal,) = read("r 1 500 100\nr.dat 16\n", "r.hea")
    assert (signal.unit, signal.samples[99]) == ("counts", pytest.approx(99))
    with pytest.raises(skna.SknaError, match="sample rate"):
        read("r 1\nr.dat 16 200\n", "r.hea")
    with pytest.raises(skna.SknaError, match="cut short"):
        read("r 1 500 200\nr.dat 16 200\n", "r.hea")
    with pytest.raises(skna.SknaError, match=r"gone\.dat"):
        read("r 1 500 100\ngone.dat 16 200\n", "r.hea")


def test_wfdb_segments_with_other_signals_and_gains(read, tmp_path):
    np.arange(200, dtype="<i2").tofile(tmp_path / "a.dat")
    (tmp_path / "layout.hea").write_text("layout 3 250 0\n" + "".join(f"~ 0 1/mV 16 0 0 0 0 {n}\n" for n in "PQR"))
    (tmp_path / "a.hea").write_text("a 2 250 100\na.dat 16 100/mV 16 0 0 0 0 R\na.dat 16 100/mV 16 0 0 0 0 P\n")
    (tmp_path / "b.hea").write_text("b 1 250 200\na.dat 16 1/uV 16 0 0 0 0 P\n")
    with pytest.warns(skna.SknaWarning, match="lists Q, which no segment holds"):
        p, r = read("r/4 3 250 350\nlayout 0\na 100\n~ 50\nb 200\n", "r.hea")
    assert (p.name, r.name, p.fs) == ("P", "R", 250)
    np.testing.assert_allclose(p.samples, np.r_[10:2000:20, [np.nan] * 50, 0:200])
    np.testing.assert_allclose(r.samples, np.r_[0:2000:20, [np.nan] * 250])


def test_missing_rows_become_a_gap(read):
    with pytest.warns(skna.SknaWarning, match="1 in all, the first after data row 2"):
        (signal,) = read(CLEAN.replace("0.002,1.5\n", ""))
    assert signal.fs == 1000
    np.testing.assert_array_equal(signal.samples, [250, -125, np.nan, 62.5, -500])


def test_a_commented_header_gives_rate_name_and_counts(data):
    (signal,) = skna.read(data / "biosppy/ecg.txt")
    assert (signal.name, signal.fs, signal.unit) == ("ECG", 1000, "counts")
    np.testing.assert_array_equal(signal.samples, np.loadtxt(data / "biosppy/ecg.txt"))


@pytest.mark.filterwarnings("error")
def test_neither_other_signals_nor_drift_are_implausible(read):
    table = "".join(f"{i % 2},{i * 10 + i % 2 * 1000}\n" for i in range(10_000))
    assert len(read("EMG (uV),ECG (uV)\n" + table, fs=100)) == 2


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("shape", [(2, 600_001), (600_001, 2)])
def test_npy_longer_than_a_block(tmp_path, shape, order):
    table = np.random.default_rng(0).integers(-500, 500, shape).astype(">i2", order=order)
    np.save(tmp_path / "x.npy", table)
    recording = skna.read(tmp_path / "x.npy", 1000, "uV")
    np.testing.assert_array_equal([signal.samples for signal in recording], table if shape[0] == 2 else table.T)


def test_wfdb_longer_than_a_block_equals_the_library(data):
    import wfdb

    samples = [signal.samples for signal in skna.read(data / "mitdb/100")]
    np.testing.assert_array_equal(samples, 1000 * wfdb.rdrecord(str(data / "mitdb/100")).p_signal.T)


def test_claims_beyond_the_limit_are_refused(read, tmp_path):
    with pytest.raises(skna.SknaError, match="too large"):
        read("r 1 500 900000000\nr.dat 16 200\n", "r.hea")
    with pytest.raises(skna.SknaError, match="too large"):
        read(CLEAN + "200000.004,1\n400000.004,1\n")
    np.lib.format.open_memmap(tmp_path / "sparse.npy", "w+", np.int8, (250_000_001,))
    with pytest.raises(skna.SknaError, match="too large"):
        skna.read(tmp_path / "sparse.npy", 1000, "uV")
    (tmp_path / "sparse.npy").unlink()
