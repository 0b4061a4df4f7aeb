"""Headings, numbers and clocks as recorders and spreadsheets write them; and the guards for layouts we do not know."""

import bz2
import gzip
import lzma
import zipfile

import numpy as np
import pytest

import skna
import support
from skna.io.formats.text import cells

pytestmark = pytest.mark.filterwarnings("error::skna.SknaWarning")
X_UV = (support.noise(30, 8, 250) + 1200 * (np.arange(2000) % 200 == 150)).round()


def lines(row):
    return "".join(f"{row(index, value)}\n" for index, value in enumerate(X_UV))


PLAIN = "time (s),ECG (uV)\n" + lines(lambda i, x: f"{i / 250},{x}")


@pytest.fixture
def read(tmp_path):
    def read(content, name="ecg.csv", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return skna.read(tmp_path / name, **options)

    return read


def assert_is_the_ecg(signal):
    assert (signal.fs, signal.unit) == (250, "uV")
    np.testing.assert_array_equal(signal.samples, X_UV)


@pytest.mark.parametrize(
    ("heading", "other"),
    [
        ("Time,ECG,Flow\ns,uV,L/s", "L/s"),
        ("Time,ECG,Flow\n[s],[µV],[furlongs]", "furlongs"),
        ("Time,ECG,Flow\nCAL,CAL,CAL\ns,uVolts,m/(s^2)", "m/(s^2)"),
        ("Left,Left,Right\nTime (s),ECG (uV),Flow (L/min)", "L/min"),
        ("Time (s),ECG (uV),Flow\ns,-,-", ""),
    ],
)
def test_a_unit_belongs_to_its_column(read, heading, other):
    recording = read(heading + "\n" + lines(lambda i, x: f"{i / 250},{x},{i % 7}"))
    assert_is_the_ecg(recording["ECG"])
    assert recording["Flow"].unit == other


def test_a_lead_named_v_is_no_unit(read):
    recording = read("Patient,Patient,Patient\nII,V,Resp\n" + lines(lambda i, x: f"{x},{x},1"), fs=250, unit="uV")
    assert [signal.name for signal in recording] == ["II", "V", "Resp"]


@pytest.mark.parametrize("options", [{}, {"unit": "uV"}])
def test_shimmers_status_is_no_voltage(read, options):
    heading = '"sep=\t"\nS_TimestampSync_Unix_CAL\tS_ECG_EMG_Status1_CAL\tS_ECG_LA-RA_CAL\t\nms\tno_units\tuV\t\n'
    status, lead = read(heading + lines(lambda i, x: f"{1.7e12 + 4 * i:.12E}\t128\t{x}\t"), **options)
    assert (status.unit, lead.name) == ("no_units", "S_ECG_LA-RA_CAL")
    assert_is_the_ecg(lead)


@pytest.mark.parametrize(
    "unit", ["micro V", "microVolts", "µV", "μV", "ÂµV", "Î¼V", "\ufffdV", "uVolt", "Mikrovolt", "мкВ", "㎶", "ｕＶ"]
)
def test_spellings_of_microvolts(read, unit):
    assert_is_the_ecg(read(PLAIN.replace("uV", unit))["ECG"])


@pytest.mark.parametrize(
    "written",
    [
        lambda x: f'"{x:,.0f}"',
        lambda x: f'"{x:,.2f}"',
        lambda x: f"{x:,.0f}".replace(",", "."),
        lambda x: f"{x:,.1f}".replace(",", "\xa0").replace(".", ","),
        lambda x: f"{x:,.1f}".replace(",", "'"),
        lambda x: f"{x} µV",
        lambda x: f"({-x})" if x < 0 else abs(x),
    ],
)
def test_numbers_as_spreadsheets_write_them(read, written):
    assert_is_the_ecg(read("ECG (uV)\n" + lines(lambda _, x: written(x)), fs=250)["ECG"])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("ECG\n" + lines(lambda i, x: f"{x} {'mV' if i == 9 else 'uV'}"), "Line 11 .* a number in uV"),
        ("ECG (mV)\n" + lines(lambda _, x: f"{x} uV"), "units mV and uV"),
        ("ECG (uV)\nabout 3\n" + lines(lambda _, x: x), "Line 2"),
    ],
)
def test_a_cell_that_disagrees_is_named(read, content, message):
    with pytest.raises(skna.SknaError, match=message):
        read(content, fs=250)


def test_lines_keep_their_numbers_from_block_to_block(read, monkeypatch):
    monkeypatch.setattr(cells, "_BLOCK_CHARACTERS", 100)
    assert_is_the_ecg(read(PLAIN + "\n\n")[0])
    with pytest.warns(skna.SknaWarning, match="first at line 1002"):
        assert_is_the_ecg(read(PLAIN.replace("\n4.0,", "\n# note\n4.0,"))[0])
    with pytest.raises(skna.SknaError, match="Line 1002 "):
        read(PLAIN.replace("\n4.0,", "\n4.0,x"))


def test_physionets_csv_with_numbered_rows(read):
    assert_is_the_ecg(read("'sample interval','II'\n'0.004 sec','uV'\n" + lines(lambda i, x: f"{i},{x}"))["II"])


def test_settings_in_cells_above_the_table(read):
    above = "Name,A\nSample Rate,250 hertz\n\nLead,Lead I\nUnit,µV\n\n"
    assert_is_the_ecg(read(above + lines(lambda _, x: x))[0])


@pytest.mark.parametrize(
    ("heading", "clock"),
    [
        (
            "date (Europe/Berlin)",
            lambda s: f"2022-10-30 02:{'59' if s < 4 else '00'}:{(56 + s) % 60:012.9f}+0{2 - (s >= 4)}:00",
        ),
        ("date", lambda s: f"22/12/2022 13:11:{s:06.3f}"),
        ("", lambda s: f"{'12:59' if s < 4 else '1:00'}:{(56 + s) % 60:06.3f} PM"),
        ("when", lambda s: f"{'59' if s < 4 else '00'}:{(56 + s) % 60:06.3f}"),
        ("Date,Uhrzeit", lambda s: f"22.12.2022,13:11:{s:06.3f}"),
        (
            "Phone timestamp,sensor timestamp [ns]",
            lambda s: f"2024-01-01T10:00:{s // 0.5 / 2:06.3f},{6e17 + s * 1e9:.0f}",
        ),
    ],
)
def test_a_clock_is_known_by_its_cells_and_the_even_one_is_used(read, heading, clock):
    (signal,) = read(f"{heading},ECG (uV)\n" + lines(lambda i, x: f"{clock(i / 250)},{x}"))
    assert_is_the_ecg(signal)


@pytest.mark.parametrize(
    ("time", "message"),
    [
        (lambda i: i / 250, "in seconds, which gives 250 Hz"),
        (lambda i: i / 250 / 60, "in seconds, which gives 15000 Hz. In minutes it would give 250 Hz"),
        (lambda i: 1_700_000_000_000 + 4 * i, "in ms, which gives 250 Hz"),
    ],
)
def test_a_rate_from_times_with_no_unit_is_never_silent(read, time, message):
    content = "time,ECG (uV)\n" + lines(lambda i, x: f"{time(i)},{x}")
    with pytest.warns(skna.SknaWarning, match=f"{message}.*Give --fs"):
        read(content)
    assert_is_the_ecg(read(content, fs=250)[0])


@pytest.mark.parametrize(("end", "place"), [("first", 0), ("first", 1), ("last", -1)])
@pytest.mark.parametrize("suffix", [".npy", ".csv"])
def test_a_stray_sample_at_an_end_is_never_silent(tmp_path, end, place, suffix):
    x = X_UV.copy()
    x[place] = 10_000
    (np.save if suffix == ".npy" else np.savetxt)(path := tmp_path / f"x{suffix}", x)
    with pytest.warns(skna.SknaWarning, match=f"The {end} sample of 'ch0'.* 10000 uV"):
        np.testing.assert_array_equal(skna.read(path, 250, "uV")[0].samples, x)


def test_a_recording_may_start_and_end_on_a_beat(read):
    assert len(read("ECG (uV)\n" + "\n".join(map(str, X_UV[150:1951])), fs=250)[0].samples) == 1801


@pytest.mark.parametrize(("suffix", "pack"), [(".gz", gzip.compress), (".bz2", bz2.compress), (".xz", lzma.compress)])
def test_compressed_text(read, suffix, pack):
    assert_is_the_ecg(read(pack(PLAIN.encode("utf-16")), f"ecg.csv{suffix}")[0])
    with pytest.raises(skna.SknaError, match="damaged or cut short"):
        read(pack(PLAIN.encode())[:-200], f"ecg.csv{suffix}")
    with pytest.raises(skna.SknaError, match=r"compressed XDF.* Unpack it"):
        read(pack(b"XDF:...."), f"ecg.xdf{suffix}")


@pytest.mark.parametrize(
    ("members", "message"),
    [(["a.csv", "__MACOSX/._a.csv"], None), (["a.csv", "b.csv"], "2 files"), (["[Content_Types].xml"], "as CSV")],
)
def test_a_zip_archive_of_one_table(tmp_path, members, message):
    with zipfile.ZipFile(path := tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for member in members:
            archive.writestr(member, PLAIN)
    if message:
        with pytest.raises(skna.SknaError, match=message):
            skna.read(path)
    else:
        assert_is_the_ecg(skna.read(path)[0])


@pytest.mark.parametrize(("unit", "step_uv"), [("0.5uV", 0.5), ("0,5 µV", 0.5), ("2e-3 mV", 2), ("counts", None)])
def test_a_unit_may_be_the_size_of_a_step(read, unit, step_uv):
    (signal,) = read(lines(lambda _, x: x), fs=250, unit=unit)
    assert signal.unit == ("uV" if step_uv else "counts")
    np.testing.assert_allclose(signal.samples, X_UV * (step_uv or 1))


@pytest.mark.parametrize("unit", ["0 uV", "-1 uV", "1,000 uV", "2 kg", "0.5", "1e999 V"])
def test_a_step_that_is_no_voltage_is_refused(read, unit):
    with pytest.raises(skna.SknaError, match="not a unit of voltage"):
        read(PLAIN, unit=unit)
