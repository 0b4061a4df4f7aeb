"""Activity, posture and the still indices, from accelerometers in memory and in files."""

import numpy as np
import pandas as pd
import pytest

import skna
from nerve_support import analysed, codes, index
from skna.analysis import open_sources
from skna.nerve.synthetic import synthetic_ecg
from xdf_support import stream, write_xdf

pytestmark = pytest.mark.filterwarnings("ignore::skna.SknaWarning")
SECONDS = 24
AXES = ("accel_x", "accel_y", "accel_z")
HALVES = [("baseline", 0, 12), ("task", 12, 24)]


def body(times_s, moves=(), tilt_deg=0.0):
    """(sample, axis) in g: noise, a breath that tilts by 2°, and in each move a sway of 0.2 g at 2 Hz."""
    angle = np.radians(tilt_deg + np.sin(2 * np.pi * 0.25 * times_s))
    values = np.column_stack([np.zeros(len(times_s)), np.sin(angle), np.cos(angle)])
    for start_s, end_s in moves:
        values[:, 0] += 0.2 * np.sin(4 * np.pi * (times_s - start_s)) * ((start_s <= times_s) & (times_s < end_s))
    return values + np.random.default_rng(0).normal(0, 0.003, values.shape)


def axes(values, fs=50, unit="g", names=AXES):
    return [skna.Signal(name, fs, unit, axis) for name, axis in zip(names, values.T, strict=True)]


def lead(name="ecg", artefact_s=(0, 0)):
    x = synthetic_ecg(SECONDS, 1000).samples_uv.copy()
    first, end = (1000 * at_s for at_s in artefact_s)
    x[first:end] += np.random.default_rng(1).normal(0, 20, end - first)
    return skna.Signal(name, 1000, "uV", x)


def clock(fs=50, seconds=SECONDS):
    return np.arange(round(seconds * fs)) / fs


def analyse(source, **options):
    return analysed(source, None, None, **{"segments": HALVES, **options})


def spans(result, code="motion"):
    return result.warnings[result.warnings.code == code][["start_s", "end_s"]].to_numpy(float)


def motion_of(signals):
    return open_sources([skna.Signal("ecg", 1000, "uV", np.ones(10)), *signals]).motion_of("ecg")


def test_a_movement_is_found_and_the_still_indices_are_those_of_the_time_without_it():
    result = analyse([lead(artefact_s=(15, 19)), *axes(body(clock(), [(15, 19)]))])
    ((start_s, end_s),) = spans(result)
    assert 14.4 < start_s < 15 and 19 < end_s < 19.6
    assert [index(result, "motion", "share", n)[0] for n in (1, 2)] == pytest.approx(
        [0, (end_s - start_s) / 12], rel=0.01
    )
    clean = analyse([lead()], segments=[("before", 12, start_s), ("after", end_s, 24)])
    for envelope in ("iskna", "tvskna1_heart_free"):
        means = [index(clean, envelope, "mean", n)[0] for n in (1, 2)]
        expected = np.average(means, weights=[start_s - 12, 24 - end_s])
        assert index(result, envelope + "_still", "mean", 2)[0] == pytest.approx(expected, rel=0.03)
        assert index(result, envelope, "mean", 2)[0] > 2 * expected
    assert result.bursts.query("15 < onset_s + duration_s / 2 < 19").motion.min() > 0.9
    assert result.motion.query("moving").time_s.round(0).between(14, 20).all() and result.motion.moving.sum() >= 4


def test_a_still_recording_has_no_finding_and_one_without_an_accelerometer_has_no_values():
    still, bare = analyse([lead(), *axes(body(clock()))]), analyse([lead()])
    assert codes(still) == codes(bare) and still.summary["channels"][0]["motion_share"] == 0
    assert index(still, "iskna_still", "mean", 2)[0] == pytest.approx(index(bare, "iskna", "mean", 2)[0], rel=0.01)
    rows = bare.indices.query("envelope == 'motion'")
    assert len(rows) == 9 and rows.value.isna().all() and set(rows.note) == {"no accelerometer"}
    assert bare.indices.motion.isna().all() and bare.bursts.motion.isna().all() and bare.motion.empty


@pytest.mark.parametrize(
    ("fs", "unit", "scale"), [(50, "g", 1), (104, "m/s²", 9.80665), (1000, "mg", 1e3), (10, "", 1)]
)
def test_activity_is_the_rms_of_a_sway_at_any_rate_and_in_any_unit(fs, unit, scale):
    motion = motion_of(axes(scale * body(clock(fs), [(4, 20)]), fs, unit))
    _, activity, _ = motion.indices(skna.analysis.Segment("", 6, 18))
    assert activity.value == pytest.approx(200 / np.sqrt(2), rel=0.02)
    np.testing.assert_allclose(motion.spans_s, [[3.55, 20.45]], atol=0.2)


def test_posture_is_the_tilt_from_the_baseline_and_a_slow_tilt_is_no_movement():
    times_s = clock(seconds=100)
    motion = motion_of(axes(body(times_s, tilt_deg=np.interp(times_s, [20, 70], [10, 80]))))
    lying, upright = skna.analysis.Segment("", 0, 20), skna.analysis.Segment("", 70, 100)
    assert not motion.spans_s.size
    assert [motion.indices(each)[2].value for each in (lying, upright)] == pytest.approx([0, 70], abs=1)
    assert [motion.against([upright]).indices(each)[2].value for each in (lying, upright)] == pytest.approx(
        [70, 0], abs=1
    )


def test_an_accelerometer_without_gravity_gives_movement_but_no_posture():
    motion = motion_of(axes(body(clock(), [(4, 8)]) - [0, 0, 1]))
    share, _, posture = motion.indices(skna.analysis.Segment("", 0, SECONDS))
    assert share.value > 0.15 and np.isnan(posture.value) and "gravity" in posture.note


def test_time_that_the_accelerometer_missed_is_neither_still_nor_moving():
    values = body(clock())
    values[50 * 11 :] = np.nan
    result = analyse([lead(artefact_s=(15, 19)), *axes(values)])
    np.testing.assert_allclose(spans(result, "no-motion-data"), [[11, 24]], atol=0.2)
    assert "motion" not in codes(result) and index(result, "motion", "share", 1)[0] == 0
    for envelope, name in (("motion", "share"), ("motion", "activity"), ("iskna_still", "mean")):
        value, note = index(result, envelope, name, 2)
        assert np.isnan(value) and note


@pytest.mark.parametrize(
    ("values", "fs", "unit", "reason"),
    [
        (np.zeros((1200, 3)), 50, "g", "never change"),
        (np.tile([0.0, 0, 1], (1200, 1)), 50, "g", "never change"),
        (9.8 * body(clock()), 50, "g", "unit cannot be g"),
        (512 + 100 * body(clock()), 50, "counts", "unit is not"),
        (512 + 100 * body(clock()), 50, "", "unit is not"),
        (body(clock(1)), 1, "g", "slower"),
    ],
)
def test_an_accelerometer_that_cannot_be_used_is_named_and_gives_no_zero(values, fs, unit, reason):
    motion = motion_of(axes(values, fs, unit))
    assert [(each.code, reason in each.text) for each in motion.findings(0, SECONDS)] == [("no-motion-data", True)]
    assert all(np.isnan(each.value) for each in motion.indices(skna.analysis.Segment("", 0, SECONDS)))


def test_weights_and_gyroscopes_are_no_accelerometer():
    assert not motion_of(axes(body(clock()), names=("left", "right", "accuracy"))).name
    assert not motion_of(axes(body(clock()), unit="dps", names="xyz")).name


def test_each_board_takes_its_own_accelerometer_and_no_other():
    moving = axes(body(clock(), [(15, 19)]), names=[f"{name}@2" for name in AXES])
    result = analyse([lead("ecg_1@1"), lead("ecg_1@2"), *moving])
    np.testing.assert_allclose([each["motion_share"] for each in result.summary["channels"]], [np.nan, 0.2], atol=0.02)


def test_axes_can_be_named_or_come_in_a_file_of_their_own(tmp_path):
    values, names = body(clock(), [(15, 19)]), ["A1", "A2", "A3"]
    named = analyse([lead(), *axes(values, names=names)], motion=names)
    table = pd.DataFrame({"time_s": clock()} | {f"{name}_g": axis for name, axis in zip(AXES, values.T, strict=True)})
    table.to_csv(tmp_path / "motion.csv", index=False)
    np.testing.assert_allclose(spans(analyse([lead()], motion=tmp_path / "motion.csv")), spans(named), atol=1e-6)
    assert len(spans(named)) == 1
    with pytest.raises(skna.SknaError, match=r"motion\.csv"):
        analyse([lead()], motion=tmp_path / "motion.csv", out=tmp_path, force=True)
    for wrong, message in ((names[:2], "three axes"), ("A1", "no file A1"), ([*names[:2], "ecg"], "one rate")):
        with pytest.raises(skna.SknaError, match=message):
            analyse([lead(), *axes(values, names=names)], motion=wrong)


def test_real_recordings_of_a_head_at_rest_and_of_a_board_on_a_table(data):
    (path,) = (data / "openbci").glob("*.txt")
    result = analysed(path, None, None, eeg=0)
    # Its wearer settles for 3 s, and then only blinks and clenches the jaw.
    assert spans(result).max() < 3.5 and result.motion.query("time_s > 4").activity_mg.max() < 20
    assert set(result.indices.query("envelope == 'motion'").channel) == {"accelerometer"}
    card = open_sources(data / "cyton-sd/OBCI-01.TXT").motion_of("")
    assert (card.why_not, card.spans_s.size) == ("", 0)


def test_an_old_openbci_file_has_zeros_between_its_readings(tmp_path):
    values = body(clock(250), [(15, 19)]) * (np.arange(250 * SECONDS) % 10 == 0)[:, None]
    head = "%OpenBCI Raw EEG Data\n%Sample Rate = 250.0 Hz\n%Other Columns = EEG followed by Accel Data (in G)\n"
    rows = (f"{n % 256}{', 1.5' * 8}, {x:.3f}, {y:.3f}, {z:.3f}\n" for n, (x, y, z) in enumerate(values))
    (tmp_path / "a.txt").write_text(head + "".join(rows))
    np.testing.assert_allclose(open_sources(tmp_path / "a.txt").motion_of("").spans_s, [[14.55, 19.45]], atol=0.2)


def test_another_programs_xdf_gives_movement_and_keeps_its_fixes_out_of_the_segments(tmp_path):
    path = write_xdf(
        tmp_path / "a.xdf",
        stream("ECG", 1000, 100 + clock(1000), lead().samples, ["ecg"]),
        stream("Band", 52, 100 + clock(52), body(clock(52), [(15, 19)]), "XYZ", "g", kind="Accelerometer"),
        stream("Phone", 0, [105, 115], [[48.8584, 2.2945], [48.8585, 2.2946]], ["latitude", "longitude"], "deg"),
    )
    result = analyse(path, segments=None)
    np.testing.assert_allclose(spans(result), [[114.55, 119.45]], atol=0.2)
    assert set(result.indices.label) == {"all", "1"}
