"""The vectorcardiogram, and periodic repolarization dynamics (PRD). Ref: Liao et al., §2.4."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal

from skna.core import MICROVOLTS, Floats, Signal, SknaError
from skna.heart import prsa

LEADS = {
    "frank": ("vx|x", "vy|y", "vz|z"),
    "wilson": ("ra|vr", "la|vl", "ll|vf", "back|vb"),
    "kors": ("i", "ii", "v1", "v2", "v3", "v4", "v5", "v6"),
}
# Kors et al., Eur Heart J 11 (1990): X, Y and Z by regression on those leads.
_KORS = np.array(
    [
        [0.38, -0.07, -0.13, 0.05, -0.01, 0.14, 0.06, 0.54],
        [-0.07, 0.93, 0.06, -0.02, -0.05, 0.06, -0.17, 0.13],
        [0.11, -0.23, -0.43, -0.06, -0.14, -0.20, -0.11, 0.31],
    ]
)
_WILSON = np.array([[122, 27, -20], [-26, 55, 15], [-30, -52, 139]])  # the paper's equation 2
_BAND_HZ = (2, 26)
_MEDIAN_ORDER, _PRD_REACH, _PRD_COMPARED = 10, 20, 9
NO_PRD_ANCHOR = f"no run of {2 * _PRD_REACH + 1} normal beats"


@dataclass(frozen=True)
class Leads:
    system: str
    signals: list[Signal]  # in the order of LEADS


def find_leads(signals: Iterable[Signal]) -> Leads | None:
    """By their names."""
    named = {
        re.sub(r"^(ecg|lead)[\s_-]*|@\d+$", "", s.name.strip().casefold()): s for s in signals if s.unit == MICROVOLTS
    }
    for system, patterns in LEADS.items():
        found = [named[name] for pattern in patterns for name in named if re.fullmatch(pattern, name)]
        if len(found) == len(patterns) and len({(s.fs, len(s.samples), s.start_s) for s in found}) == 1:
            return Leads(system, found)
    return None


def given_leads(signals: Sequence[Signal]) -> Leads:
    """By their number."""
    system = next((name for name, patterns in LEADS.items() if len(patterns) == len(signals)), None)
    if not system or len({(s.fs, len(s.samples), s.start_s, s.unit) for s in signals}) > 1:
        raise SknaError(
            "A vectorcardiogram takes channels of one rate and length: X, Y, Z; or right arm, left arm, left leg, "
            "back; or I, II, V1 to V6. Give them in that order."
        )
    return Leads(system, list(signals))


def xyz_vectors(system: str, leads: Floats, fs: float) -> Floats:
    """From (lead, sample) to (axis, sample), through the paper's zero-phase filter of 2-26 Hz."""
    leads = signal.sosfiltfilt(signal.butter(2, _BAND_HZ, "bandpass", fs=fs, output="sos"), leads - leads[:, :1])
    return leads if system == "frank" else _KORS @ leads if system == "kors" else from_tetrahedron(leads)


def from_tetrahedron(potentials: Floats) -> Floats:
    """Equations 1 and 2, after the common average is taken out."""
    right, left, foot, back = potentials - potentials.mean(axis=0)
    directions = _WILSON @ np.array([left - right, foot - right, back - right])
    e_squared = (left - right) ** 2 + ((foot - right) + (foot - left)) ** 2 / 3
    return np.sqrt(3 / 8 * e_squared + back**2) * directions / (np.linalg.norm(directions, axis=0) + 1e-300)


def t_vectors(xyz: Floats, fs: float, beats: NDArray[np.intp], rr_ms: Floats) -> Floats:
    """Each beat's mean from 90 ms after it to 360 ms, or to two thirds of a short interval. NaN beyond the end."""
    first = beats + round(0.09 * fs)
    end = beats + np.rint(np.clip(2 / 3 * rr_ms, 100, 360) * fs / 1000).astype(int)
    sums = np.pad(xyz.cumsum(axis=1), ((0, 0), (1, 0)))
    means = (sums.take(end, axis=1, mode="clip") - sums.take(first, axis=1, mode="clip")) / (end - first)
    return np.where(end <= xyz.shape[1], means, np.nan).T


def t_angles_deg(t: Floats) -> Floats:
    """Between each vector and the next. The arc cosine would lose small angles to rounding."""
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(t[:-1], t[1:]), axis=1), np.einsum("ij,ij->i", t[:-1], t[1:])))


def smooth(run_deg: Floats) -> Floats:
    """The median of 10, which is the mean of the middle two."""
    return sum(ndimage.rank_filter(run_deg, rank, _MEDIAN_ORDER, mode="reflect") for rank in (4, 5)) / 2  # type: ignore[return-value]


def repolarization_dynamics(runs_deg: Iterable[Floats]) -> tuple[float, prsa.PrsaCurve]:
    """PRD in degrees, from unbroken runs of angles."""
    curve = prsa.average(map(smooth, runs_deg), _PRD_REACH, _PRD_COMPARED)
    return float(np.ptp(curve.values)), curve
