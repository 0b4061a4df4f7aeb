"""The muscle measure, the quiet indices, and an envelope that follows breathing."""

import numpy as np
import pytest
from scipy import signal

import nerve_support as made
import skna
from skna.board import converter
from skna.nerve import synthetic_ecg

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def with_muscle(data, x, source="plux"):
    """5 µV RMS, from 12 to 32 s."""
    return x + np.pad(5 * np.resize(made.real_muscle(data, source), 20_000), (12_000, len(x) - 32_000))


@pytest.mark.parametrize(("source", "hum_uv", "mains_hz"), [("plux", 0, 0), ("plux", 2000, 60), ("chest", 2000, 50)])
@pytest.mark.parametrize("lead", ["vx", "vz"])
def test_5_uv_of_real_muscle_is_flagged_and_hum_is_not(data, lead, source, hum_uv, mains_hz):
    x = made.ptb(data)[lead] + made.hum(hum_uv, mains_hz, 38_400, 1000)
    assert made.index(made.analysed(x), "muscle", "share")[0] <= 0.1
    result = made.analysed(with_muscle(data, x, source))
    assert made.flagged_share(result, 12, 32) >= 0.8
    assert made.flagged_share(result, 0, 11.4) <= 0.1


@pytest.mark.parametrize("fs", [500, 1000, 4000])
def test_quiet_indices_are_those_of_the_lead_without_its_muscle(data, fs):
    x = made.ptb(data)["vx"]
    clean, spoiled = (
        made.analysed(converter.resample_ideally(each, 1000, fs), fs) for each in (x, with_muscle(data, x))
    )
    wanted = made.index(clean, "tvskna1_heart_free", "mean")[0]
    assert made.index(spoiled, "tvskna1_heart_free", "mean")[0] > 1.4 * wanted
    assert made.index(spoiled, "tvskna1_quiet", "mean")[0] == pytest.approx(wanted, rel=0.05)


def test_a_segment_that_is_all_muscle_has_no_quiet_index_and_says_why(data):
    result = made.analysed(with_muscle(data, made.ptb(data)["vx"]), segments=[("rest", 0, 11), ("task", 15, 21)])
    assert [made.index(result, "muscle", "share", number)[0] for number in (1, 2)] == pytest.approx([0, 1], abs=0.05)
    assert made.index(result, "iskna_quiet", "mean", 2)[1] == "muscle is flagged nearly throughout"
    assert result.bursts.query("13 < onset_s < 30").muscle.min() > 0.5


@pytest.mark.parametrize(("fs", "per_minute", "drooped"), [(500, 60, True), (1000, 120, False), (4000, 75, False)])
def test_the_level_is_the_bands_rms_whatever_the_heart_the_hum_and_the_converter(data, fs, per_minute, drooped):
    x = made.heart(data, 40, fs, per_minute)[0] + made.white(3, 40 * fs, fs) + made.hum(2000, 50.2, 40 * fs, fs)
    lead = skna.Signal(
        "ecg", fs, "uV", converter.sample(x, fs, fs) if drooped else x, converter="ADS1299" if drooped else ""
    )
    assert made.index(made.analysed(lead, None, unit=None), "muscle", "level")[0] == pytest.approx(
        3 * np.sqrt(80 / 500), rel=0.06
    )


@pytest.mark.parametrize("fs", [500, 1000, 4000])
def test_nerve_bursts_are_not_flagged(fs):
    result = made.analysed(synthetic_ecg(30, fs).samples_uv, fs)
    assert (made.codes(result), made.index(result, "muscle", "share")[0]) == ([], 0)


def test_muscle_throughout_gets_a_caution_of_its_own(data):
    x = made.ptb(data)["vx"] + 10 * np.resize(made.real_muscle(data, "chest"), 38_400)
    assert "steady-muscle" in made.codes(made.analysed(x))


def test_what_cannot_be_checked_is_empty_with_the_reason(data):
    high_passed = signal.sosfilt(signal.butter(8, 200, "high", fs=1000, output="sos"), made.white(1, 20_000, 1000))
    racing = made.heart(data, 20, per_minute=215, sway=0)[0] + made.white(1, 20_000, 1000)
    features = skna.read(data.parent / "released/90b9686/recording_500.xdf")
    for source, fs, reason in (
        (high_passed, 1000, "high-pass"),
        (racing, 1000, "too close"),
        (features, None, "features"),
    ):
        result = made.analysed(source, fs, unit="uV" if fs else None)
        for name in ("level", "share"):
            value, note = made.index(result, "muscle", name)
            assert (np.isnan(value), reason in note) == (True, True)
        assert result.indices.muscle.isna().all()
        assert np.isnan(made.index(result, "iskna_quiet", "mean")[0])


def test_a_real_envelope_follows_breathing_with_or_without_its_channel(data):
    x, airflow = (
        np.load(data / f"physio-resp/{name}.npy")[:240_000].astype(float) for name in ("ecg2", "resp2_airflow")
    )
    assert "follows-breathing" in made.codes(made.analysed(x))
    for breathing, follows in ((airflow, True), (airflow[::-1].copy(), False)):
        recording = skna.Recording((skna.Signal("ecg", 1000, "uV", x), skna.Signal("airflow", 1000, "l/s", breathing)))
        result = made.analysed(recording, None, unit=None)
        assert ("follows-breathing" in made.codes(result)) == follows
        assert (made.index(result, "muscle", "breathing_share")[0] > 0.5) == follows


def test_a_qrs_that_follows_breathing_is_not_the_envelope_doing_so(data):
    assert "follows-breathing" not in made.codes(made.analysed(made.hard_lead(data, "sways three times as much")[0]))
