import numpy as np
import pytest

import skna
from skna.analysis.pipeline import analyse
from skna.analysis.settings import Settings
from skna.analysis.sources import Asked, choose
from skna.heart import vcg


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
    curve = vcg.prsa.average([angles_deg], 20, 9)
    assert np.ptp(curve.values) == pytest.approx(4 / np.pi, rel=0.005)
    assert vcg.repolarization_dynamics([angles_deg])[0] == pytest.approx(4 / np.pi, rel=0.02)


def test_the_tetrahedron_by_hand_and_free_of_the_reference():
    potentials = np.array([[-1.0], [1.0], [0.0], [0.0]])  # right arm, left arm, foot, back
    direction = np.array([251, 18, 27]) / np.linalg.norm([251, 18, 27])
    for offset in (0, 500):
        assert vcg.from_tetrahedron(potentials + offset)[:, 0] == pytest.approx(np.sqrt(3 / 8 * 4) * direction)


def test_kors_resembles_the_frank_leads_recorded_with_it(data):
    signals = list(skna.read(data / "ptb/s0010_re"))
    found = [vcg.find_leads(some) for some in (signals[:12], signals)]
    assert [leads.system for leads in found] == ["kors", "frank"]
    derived, recorded = (
        vcg.xyz_vectors(each.system, np.array([s.samples for s in each.signals]), 1000) for each in found
    )
    assert min(np.corrcoef(*pair)[0, 1] for pair in zip(derived, recorded, strict=True)) > 0.7
