import numpy as np
import pytest

import skna
from heart_support import rocked_leads, sinus_times
from skna.analysis.pipeline import analyse
from skna.analysis.settings import Settings
from skna.analysis.sources import Asked, choose
from skna.heart import prsa, repolarization, vcg


def rocked(directions_deg, fs=250):
    """Frank leads whose T vector lies at each of these angles in turn. The beats are far apart, so they do not mix."""
    t = np.arange(round(1.6 * fs)) / fs
    qrs, wave = (np.exp(-0.5 * ((t - at_s) / width_s) ** 2) for at_s, width_s in ((0.5, 0.01), (0.73, 0.04)))
    angles = np.radians(directions_deg)
    leads = [
        np.outer(np.cos(angles), 300 * wave),
        np.outer(np.sin(angles), 300 * wave),
        np.zeros((len(angles), len(t))),
    ]
    signals = [skna.Signal(name, fs, "uV", lead.ravel()) for name, lead in zip("XYZ", leads, strict=True)]
    return skna.Recording((skna.Signal("ECG", fs, "uV", np.tile(1000 * qrs, len(angles))), *signals))


def heart(recording):
    (result,) = analyse(choose(recording, Asked()), Settings(), "windows", 10_000).hearts
    return result, {index.name: index.value for index in result.segments[0].indices}


def test_a_t_vector_rocked_by_a_known_angle():
    result, values = heart(rocked(30 + 1.5 * (-1.0) ** np.arange(60)))
    assert result.angles_deg[1:-1] == pytest.approx([3] * 57, abs=0.01)
    assert values["t_angle_deg"] == pytest.approx(3, abs=0.01)


def test_prd_of_a_rocking_that_comes_and_goes():
    """A square wave passes the median. Its PRSA is a triangle, as high as the step times the share that is in phase."""
    sizes_deg = np.resize(np.repeat([2.0, 4.0], 18), 36 * 30)
    _, values = heart(rocked(30 + np.cumsum(sizes_deg * (-1.0) ** np.arange(len(sizes_deg))) % 90))
    assert values["prd_deg"] == pytest.approx(2 * 17 / 18, rel=0.06)


def test_prd_of_a_sinusoid_is_4_over_pi_of_its_amplitude():
    angles_deg = 3 + np.sin(2 * np.pi * np.arange(50_000) / 61.37)
    curve = prsa.average([angles_deg], 20, 9)
    assert np.ptp(curve.values) == pytest.approx(4 / np.pi, rel=0.005)
    assert repolarization.dynamics([angles_deg])[0] == pytest.approx(4 / np.pi, rel=0.02)


def test_the_tetrahedron_by_hand_and_free_of_the_reference():
    potentials = np.array([[-1.0], [1.0], [0.0], [0.0]])  # right arm, left arm, foot, back
    direction = np.array([251, 18, 27]) / np.linalg.norm([251, 18, 27])
    for offset in (0, 500):
        assert vcg.from_tetrahedron(potentials + offset)[:, 0] == pytest.approx(np.sqrt(3 / 8 * 4) * direction)


def test_kors_resembles_the_frank_leads_recorded_with_it(data):
    signals = list(skna.read(data / "ptb/s0010_re"))
    found = [vcg.Leads.named(some) for some in (signals[:12], signals)]
    assert [leads.system for leads in found] == ["kors", "frank"]
    derived, recorded = (
        vcg.xyz_vectors(each.system, vcg.band_passed(np.array([s.samples for s in each.signals]), 1000))
        for each in found
    )
    assert min(np.corrcoef(*pair)[0, 1] for pair in zip(derived, recorded, strict=True)) > 0.7


def test_alone_it_gives_what_the_analysis_does(data):
    recording = skna.read(data / "ptb/s0010_re")
    with pytest.warns(skna.SknaWarning, match="PRD is no more than noise"):
        result = skna.analyze(recording, channel="ii", entropy="none")
    frank = np.array([recording[name].samples for name in ("vx", "vy", "vz")])
    alone, values = skna.prd(frank.T, 1000, result.beats.time_s), result.summary["hearts"][0]
    assert (alone.prd_deg, alone.noise_deg) == pytest.approx((values["prd_deg"], values["prd_noise_deg"]), rel=1e-4)
    twelve = np.array([lead.samples for lead in recording][:12])
    assert skna.prd(twelve, 1000) == skna.prd(skna.Recording(recording.signals[:12]))


@pytest.mark.slow
@pytest.mark.parametrize(("mean_s", "noise_uv"), [(0.8, 0), (0.8, 20), (0.52, 20)])
def test_identical_beats_give_no_more_than_noise_and_as_much(mean_s, noise_uv):
    times = [sinus_times(150, mean_s, seed=seed) for seed in range(10)]
    found = [skna.prd(rocked_leads(each, 0, noise_uv, seed), 1000, each) for seed, each in enumerate(times)]
    assert not any(each.above_noise for each in found)
    assert min(each.prd_deg for each in found) > 0.15
    assert np.mean([each.noise_deg for each in found]) == pytest.approx(np.mean([e.prd_deg for e in found]), rel=0.2)


def test_the_noise_of_a_wandering_baseline_is_measured_too():
    times_s = sinus_times(900)
    leads = rocked_leads(times_s, 0)
    result = skna.prd(leads + np.random.default_rng(0).normal(0, 1, leads.shape).cumsum(axis=1), 1000, times_s)
    assert (result.above_noise, result.noise_deg) == (False, pytest.approx(result.prd_deg, rel=0.2))


def test_a_true_swing_stands_above_the_noise_and_does_not_count_as_noise():
    times_s, sizes_deg = sinus_times(300), np.resize(np.repeat([0.0, 6.0], 18), 300)
    turns_deg = np.cumsum(sizes_deg * (-1.0) ** np.arange(300))
    still, swung = (skna.prd(rocked_leads(times_s, turns, 20), 1000, times_s) for turns in (0, turns_deg))
    assert swung.above_noise
    assert swung.noise_deg == pytest.approx(still.noise_deg, rel=0.25)


def test_a_rocking_of_one_degree_is_recovered_and_is_not_taken_for_noise():
    steady = skna.prd(rocked(30 + 0.5 * (-1.0) ** np.arange(60)), beat_times_s=0.5 + 1.6 * np.arange(60))
    assert (steady.t_angle_deg, steady.t_angle_noise_deg) == (pytest.approx(1, rel=0.01), pytest.approx(0, abs=0.1))
    sizes_deg = np.resize(np.repeat([2.0, 3.0], 18), 360)
    swung = skna.prd(rocked(30 + np.cumsum(sizes_deg * (-1.0) ** np.arange(360))), None, 0.5 + 1.6 * np.arange(360))
    assert (swung.prd_deg, swung.above_noise) == (pytest.approx(1, rel=0.1), True)


@pytest.mark.parametrize(("later_uv", "warned"), [(10, False), (25, True)])
def test_segments_that_differ_in_noise_are_pointed_out(later_uv, warned):
    times_s = sinus_times(300)
    leads = np.hstack([rocked_leads(times_s, 0, 10)[:, :120_000], rocked_leads(times_s, 0, later_uv)[:, 120_000:]])
    table, segments = dict(zip("XYZ", leads[:, ::4], strict=True)), [("rest", 0, 120), ("cold", 120, 240)]
    with pytest.warns(skna.SknaWarning):
        result = skna.analyze(table, 250, "uV", channel="X", segments=segments)
    assert ("prd-noise-differs" in set(result.warnings.code)) == warned


def test_no_window_spans_a_gap_in_the_leads():
    times_s = sinus_times(70)
    leads = rocked_leads(times_s, 0, 5)
    assert skna.prd(leads, 1000, times_s).anchors
    leads[1, 28_000:29_000] = np.nan
    with pytest.warns(skna.SknaWarning, match="undefined"):
        result = skna.prd(leads, 1000, times_s)
    assert result.t_angle_deg == pytest.approx(result.t_angle_noise_deg, rel=0.25)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.ones((2, 5000)), 1000), "X, Y, Z"),
        ((np.ones((3, 5000)),), "sample rate"),
        ((np.zeros((3, 5000)), 1000), "give beat_times_s"),
        ((np.zeros((3, 5000)), 1000, [500, 1300, 2100]), "in seconds"),
        ((np.zeros((3, 500)), 50, [1, 2, 3]), "100 Hz"),
    ],
)
def test_wrong_input_is_refused(arguments, message):
    with pytest.raises(skna.SknaError, match=message):
        skna.prd(*arguments)


@pytest.mark.parametrize("times_s", [[1.0], [1.0, 2.0, 3.0], 100.0 + np.arange(60), np.arange(60.0)])
def test_too_few_beats_or_flat_leads_give_nan_and_a_warning(times_s):
    with pytest.warns(skna.SknaWarning, match="undefined"):
        assert np.isnan(skna.prd(np.zeros((3, 6000)), 100, times_s).prd_deg)
