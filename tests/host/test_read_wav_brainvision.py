"""WAV, as Python's own module writes it, and BrainVision, as pybv does."""

import wave

import numpy as np
import pybv
import pytest
from scipy.io import wavfile

import skna
import support
from skna.studies.cache import content_digest

pytestmark = pytest.mark.filterwarnings("error::skna.SknaWarning")
CODES = np.c_[support.tone(7, 120, 1, 10_000), support.tone(3, 90, 1, 10_000)].round().astype(int)


def write_wav(path, width=2):
    with wave.open(str(path), "wb") as file:
        file.setparams((2, width, 10_000, 0, "NONE", ""))
        codes = CODES + 128 * (width == 1)
        file.writeframes(codes.astype("<i4").view("u1").reshape(-1, 4)[:, :width].tobytes())
    return path


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_wav_is_in_counts_until_its_scale_is_given(tmp_path, width):
    path = write_wav(tmp_path / "x.wav", width)
    for unit, step, read_as in [(None, 1, "counts"), ("0.5 uV", 0.5, "uV")]:
        recording = skna.read(path, unit=unit)
        assert [(signal.fs, signal.unit) for signal in recording] == [(10_000, read_as)] * 2
        np.testing.assert_array_equal([signal.samples for signal in recording], CODES.T * step)


def test_the_unit_of_a_floating_point_wav_is_its_full_scale(tmp_path):
    wavfile.write(tmp_path / "x.wav", 10_000, (CODES[:, 0] / 128).astype(np.float32))
    np.testing.assert_array_equal(skna.read(tmp_path / "x.wav", unit="2mV")[0].samples, CODES[:, 0] / 128 * 2000)


@pytest.mark.parametrize(("size", "cut", "count"), [(bytes(4), 0, 10_000), (None, 4001, 8999)])
def test_a_wav_that_was_not_finished(tmp_path, size, cut, count):
    whole = write_wav(path := tmp_path / "x.wav").read_bytes()
    content = whole[:4] + size + whole[8:40] + size + whole[44:] if size else whole[:-cut]
    path.write_bytes(content)
    with pytest.warns(skna.SknaWarning, match=f"the file holds {count}"):
        np.testing.assert_array_equal(skna.read(path)[1].samples, CODES[:count, 1])


def test_a_lossy_wav_is_refused(tmp_path):
    whole = write_wav(path := tmp_path / "x.wav").read_bytes()
    path.write_bytes(whole[:20] + b"\x11\0" + whole[22:])
    with pytest.raises(skna.SknaError, match="PCM"):
        skna.read(path)


def test_spike_recorders_markers(tmp_path):
    (tmp_path / "x-events.txt").write_text("# Marker IDs can be arbitrary strings.\n1,\t0.2500\ncold, left,\t0,5000\n")
    events = skna.read(write_wav(tmp_path / "x.wav")).events
    assert events == (skna.Event(0.25, "1"), skna.Event(0.5, "cold, left"))


def test_a_real_wav_equals_the_standard_librarys_reading(data):
    with wave.open(str(path := data / "exercise-10khz/S6_ECG_resting.wav")) as file:
        codes = np.frombuffer(file.readframes(file.getnframes()), "<i2")
    np.testing.assert_array_equal(skna.read(path)[0].samples, codes)


@pytest.fixture(params=["binary_int16", "binary_float32"])
def brainvision(tmp_path, request, recwarn):
    pybv.write_brainvision(
        data=CODES.T * [[1e-6], [1]],
        sfreq=5000,
        ch_names=["ECG", "Skin, left"],
        fname_base="x",
        folder_out=tmp_path,
        events=np.array([[2500, 7]]),
        resolution=0.5,
        unit=["µV", "µS"],
        fmt=request.param,
    )
    return tmp_path / "x.vhdr"


@pytest.mark.parametrize("suffix", [".vhdr", ".eeg", ".vmrk"])
def test_brainvision(brainvision, suffix):
    recording = skna.read(brainvision.with_suffix(suffix))
    assert [(s.name, s.fs, s.unit) for s in recording] == [("ECG", 5000, "uV"), ("Skin, left", 5000, "µS")]
    np.testing.assert_allclose([signal.samples for signal in recording], CODES.T, atol=0.51)
    assert recording.events == (skna.Event(0.5, "Stimulus/S  7"),)


def test_a_study_notices_a_change_in_the_samples_behind_a_header(brainvision):
    before = content_digest(brainvision)
    brainvision.with_suffix(".eeg").write_bytes(bytes(80))
    assert content_digest(brainvision) != before


def test_a_new_segment_is_a_pause(brainvision):
    with brainvision.with_suffix(".vmrk").open("a") as file:
        file.write("Mk9=New Segment,,6001,1,0,20240101120000000000\n")
    assert skna.read(brainvision)[0].breaks == (6000,)


def test_renamed_brainvision_files_and_the_remedy(brainvision):
    brainvision.with_suffix(".eeg").rename(brainvision.with_name("y.eeg"))
    with pytest.raises(skna.SknaError, match="correct the line DataFile="):
        skna.read(brainvision)
    brainvision.write_bytes(brainvision.read_bytes().replace(b"DataFile=x", b"DataFile=y"))
    assert len(skna.read(brainvision)[0].samples) == len(CODES)
