import edfio
import h5py
import numpy as np
import pytest
import scipy.io

import skna

pytestmark = pytest.mark.filterwarnings("error::skna.SknaWarning")
WAVE = np.sin(np.arange(400) / 7)


def events(recording):
    return [(event.time_s, event.label) for event in recording.events]


@pytest.fixture
def edf(tmp_path):
    signal = edfio.EdfSignal(WAVE, 100, label="ECG", physical_dimension="mV")
    edfio.Edf([signal], annotations=[edfio.EdfAnnotation(1.25, None, "Größe")]).write(tmp_path / "x.edf")
    return tmp_path / "x.edf"


def test_bdf_equals_edfio(data):
    path = data / "edfio/short_psg.bdf"
    for signal, peer in zip(skna.read(path), edfio.read_bdf(path).signals, strict=True):
        assert (signal.name, signal.fs, signal.unit) == (peer.label, peer.sampling_frequency, peer.physical_dimension)
        np.testing.assert_allclose(signal.samples, peer.data, atol=1e-9)


def test_bdf_with_no_record_count_and_a_cut_last_record(data, tmp_path):
    whole = (data / "edfio/short_psg.bdf").read_bytes()
    (tmp_path / "x.bdf").write_bytes(whole[:236] + b"-1      " + whole[244:-100])
    with pytest.warns(skna.SknaWarning, match="last record is cut"):
        signal = skna.read(tmp_path / "x.bdf")[0]
    peer = edfio.read_bdf(data / "edfio/short_psg.bdf")
    np.testing.assert_allclose(signal.samples, peer.signals[0].data[: -round(100 * peer.data_record_duration)])


def test_edf_is_known_by_content_and_has_events(edf):
    recording = skna.read(edf.rename(edf.with_suffix(".rec")))
    np.testing.assert_allclose(recording["ECG"].samples, 1000 * WAVE, atol=0.02)
    assert events(recording) == [(1.25, "Größe")]


def test_discontinuous_edf_has_a_gap(edf):
    edf.write_bytes(edf.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+3\x14\x14", b"+7\x14\x14"))
    expected = np.insert(1000 * WAVE, 300, np.full(400, np.nan))
    np.testing.assert_allclose(skna.read(edf)[0].samples, expected, atol=0.02)


def test_an_edf_that_claims_too_much_is_refused(edf):
    edf.write_bytes(edf.read_bytes()[:236] + b"99999999" + edf.read_bytes()[244:])
    with pytest.raises(skna.SknaError, match="too large"):
        skna.read(edf)


def test_biosemi_triggers_are_events(tmp_path):
    status = np.repeat([0x100000, 0x100005, 0x110005, 0x100000], 100).astype(float)
    limits = (-(2**23), 2**23 - 1)
    edfio.Bdf([edfio.BdfSignal(status, 100, label="Status", physical_range=limits)]).write(tmp_path / "x.bdf")
    assert events(skna.read(tmp_path / "x.bdf")) == [(1, "5")]


def save_v73(path, variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            array = np.atleast_1d(value)
            is_text = array.dtype.kind == "U"
            file[name] = array.view("u4").reshape(len(array), -1).astype("u2").T if is_text else np.atleast_2d(array).T
            file[name].attrs["MATLAB_class"] = np.bytes_("char" if is_text else "double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


both_versions = pytest.mark.parametrize("save", [scipy.io.savemat, save_v73])


@pytest.fixture
def mat(tmp_path):
    def mat(variables, save=scipy.io.savemat, **options):
        save(tmp_path / "x.mat", variables)
        return skna.read(tmp_path / "x.mat", **options)

    return mat


@pytest.mark.parametrize(
    ("beside", "options"),
    [
        ({}, {"fs": 500, "unit": "mV"}),
        ({"Fs": 500, "units": "mV"}, {}),
        ({"time_s": np.arange(400) / 500}, {"unit": "mV"}),
    ],
)
@pytest.mark.slow
def test_a_plain_array(mat, beside, options):
    (signal,) = mat({"lead": WAVE, **beside}, **options)
    assert (signal.name, signal.fs) == ("lead", 500)
    np.testing.assert_array_equal(signal.samples, 1000 * WAVE)


def test_a_plain_array_gets_no_made_up_rate_or_unit(mat):
    with pytest.raises(skna.SknaError, match="sample rate or unit"):
        mat({"lead": WAVE})


def test_fields_of_a_struct(tmp_path):
    fields = {"data": np.c_[WAVE, -WAVE], "sampling_rate": 250, "labels": np.array(["I", "II"], object)}
    scipy.io.savemat(tmp_path / "x.mat", {"s": fields})
    signal = skna.read(tmp_path / "x.mat", unit="mV")["II"]
    assert (signal.fs, signal.samples[1]) == (250, -1000 * WAVE[1])


@both_versions
@pytest.mark.slow
def test_acqknowledges_export(mat, save):
    ecg, eda = mat(
        {"data": np.c_[WAVE, WAVE], "isi": 0.5, "isi_units": "ms", "labels": ["ECG", "EDA"], "units": ["mV", "µS"]},
        save,
    )
    assert (ecg.name, ecg.fs, ecg.samples[1], eda.unit, eda.samples[1]) == ("ECG", 2000, 1000 * WAVE[1], "µS", WAVE[1])


@both_versions
@pytest.mark.slow
def test_labcharts_export(mat, save):
    recording = mat(
        {
            "data": [0.001, 0.002, 0.003, 0.004, 80, 81, 5, 6],
            "datastart": [[1, 7], [5, -1]],
            "dataend": [[4, 8], [6, -1]],
            "samplerate": [[1000, 1000], [500, 0]],
            "titles": ["ECG", "BP"],
            "unittext": ["V", "mmHg", "mV"],
            "unittextmap": [[1, 3], [2, -1]],
            "tickrate": [[1000], [1000]],
            "com": [[-1, 2, 1, 1, 2]],
            "comtext": ["rest", "stroop"],
        },
        save,
    )
    ecg, pressure = recording
    assert ecg.samples.tolist() == [1000, 2000, 3000, 4000, 5000, 6000]
    np.testing.assert_array_equal(pressure.samples, [80, 81, np.nan])
    assert (ecg.breaks, pressure.breaks, pressure.fs, pressure.unit) == ((4,), (2,), 500, "mmHg")
    assert events(recording) == [(0.005, "stroop")]


def test_damage_that_crashes_scipy_is_named(tmp_path):
    scipy.io.savemat(tmp_path / "x.mat", {"lead": WAVE})
    doubles = np.array([9, WAVE.nbytes], "<u4").tobytes()  # the tag before the numbers: their type and size
    (tmp_path / "x.mat").write_bytes((tmp_path / "x.mat").read_bytes().replace(doubles, b"\0" + doubles[1:]))
    with pytest.raises(skna.SknaError, match="damaged"):
        skna.read(tmp_path / "x.mat", 500, "mV")


def save_structs_v73(path, variables):
    save_v73(path, {f"{name}/{field}": value for name, struct in variables.items() for field, value in struct.items()})
    with h5py.File(path, "r+") as file:
        for name in variables:
            file[name].attrs["MATLAB_class"] = np.bytes_("struct")


def summary(recording):
    return sorted((s.name, round(s.fs, 6), s.unit, round(s.samples.max(), -1)) for s in recording)


@pytest.mark.parametrize("save", [scipy.io.savemat, save_structs_v73])
@pytest.mark.slow
def test_each_struct_describes_its_own_channel(mat, save):
    structs = {
        "ecg": {"data": WAVE, "fs": 500, "unit": "mV"},
        "belt": {"data": WAVE[:100], "fs": 25, "unit": "V"},
        "c": {"data": 80 * WAVE, "fs": 500, "unit": "mmHg", "label": "Pressure"},
    }
    expected = [("Pressure", 500, "mmHg", 80), ("belt", 25, "uV", 1e6), ("ecg", 500, "uV", 1000)]
    assert summary(mat(structs, save)) == expected


def test_a_struct_that_is_left_out_describes_nothing(mat):
    with pytest.warns(skna.SknaWarning, match="Left out: b.data"):
        recording = mat(
            {"a": {"data": WAVE, "fs": 500}, "b": {"data": WAVE[:9], "unit": "V", "label": "Belt"}}, unit="mV"
        )
    assert summary(recording) == [("data", 500, "uV", 1000)]


@pytest.mark.parametrize(
    "variables",
    [
        {"ECG": WAVE, "ECG_fs": 500, "unit_ECG": "mV", "BP": 80 * WAVE[:200], "fs_BP": 250, "BP_units": "mmHg"},
        {
            "ch": np.array(
                [("ECG", WAVE, 500, "mV"), ("BP", 80 * WAVE[:200], 250, "mmHg")],
                [(field, object) for field in ("name", "data", "Fs", "units")],
            )
        },
        {
            "Ch1": {"title": "ECG", "values": WAVE, "interval": 0.002, "units": "mV"},
            "Ch2": {"title": "BP", "values": 80 * WAVE[:200], "interval": 0.004, "units": "mmHg"},
        },
        {
            "a": {"ECG": WAVE, "time_s": np.arange(400) / 500, "info": {"units": "mV"}},
            "b": {"BP": 80 * WAVE[:200], "time_s": np.arange(200) / 250, "info": {"units": "mmHg"}},
        },
    ],
    ids=["by name", "array of structs", "spike2", "own times"],
)
@pytest.mark.slow
def test_channels_with_their_own_rates(mat, variables):
    assert summary(mat(variables)) == [("BP", 250, "mmHg", 80), ("ECG", 500, "uV", 1000)]


@pytest.mark.parametrize("labels", [["time_s", "I", "II"], ["I", "II"]])
@pytest.mark.slow
def test_labels_with_or_without_the_column_of_times(mat, labels):
    variables = {"m": np.c_[np.arange(400) / 500, WAVE, 2 * WAVE], "labels": np.array(labels, object), "units": "mV"}
    assert summary(mat(variables, fs=500)) == [("I", 500, "uV", 1000), ("II", 500, "uV", 2000)]


@pytest.mark.slow
def test_among_several_rates_a_given_one_goes_to_the_channel_with_none(mat):
    structs = {"a": {"data": WAVE, "fs": 500}, "b": {"data": WAVE, "fs": 250}, "c": {"data": WAVE}, "units": "mV"}
    with pytest.raises(skna.SknaError, match="Give --fs"):
        mat(structs)
    assert [signal.fs for signal in mat(structs, fs=100)] == [500, 250, 100]


def test_times_with_no_unit_in_a_mat_file_are_not_silent_either(mat):
    with pytest.warns(skna.SknaWarning, match="assumed to be in seconds"):
        assert mat({"lead": WAVE, "t": np.arange(400) / 500}, unit="mV")[0].fs == 500
