"""The vectorcardiogram, from three systems of leads. Ref: Liao et al., §2.4.1."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import signal

from skna.core import MICROVOLTS, Floats, Signal, SknaError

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
_KORS_AMONG_12 = (0, 1, 6, 7, 8, 9, 10, 11)


@dataclass(frozen=True)
class Leads:
    system: str
    signals: list[Signal]  # in the order of LEADS

    @classmethod
    def named(cls, signals: Iterable[Signal]) -> "Leads | None":
        """By their names."""
        voltages = {_bare_name(each): each for each in signals if each.unit == MICROVOLTS}
        for system, patterns in LEADS.items():
            found = [voltages[name] for pattern in patterns for name in voltages if re.fullmatch(pattern, name)]
            if len(found) == len(patterns) and _are_alike(found):
                return cls(system, found)
        return None

    @classmethod
    def given(cls, signals: Sequence[Signal]) -> "Leads":
        """By their number."""
        used = [signals[place] for place in _KORS_AMONG_12] if len(signals) == 12 else list(signals)
        system = next((name for name, patterns in LEADS.items() if len(patterns) == len(used)), None)
        if not system or not _are_alike(used):
            raise SknaError(
                "A vectorcardiogram takes channels of one rate and length: X, Y, Z; or right arm, left arm, left leg, "
                "back; or I, II, V1 to V6; or the usual 12. Give them in that order."
            )
        return cls(system, used)


def _bare_name(lead: Signal) -> str:
    return re.sub(r"^(ecg|lead)[\s_-]*|@\d+$", "", lead.name.strip().casefold())


def _are_alike(signals: Sequence[Signal]) -> bool:
    return len({(each.fs, len(each.samples), each.start_s, each.unit) for each in signals}) == 1


def band_passed(leads: Floats, fs: float) -> Floats:
    """Through the paper's zero-phase filter of 2-26 Hz."""
    return signal.sosfiltfilt(signal.butter(2, _BAND_HZ, "bandpass", fs=fs, output="sos"), leads - leads[..., :1])


def xyz_vectors(system: str, leads: Floats) -> Floats:
    """From (lead, sample) to (axis, sample)."""
    if system == "wilson":
        return from_tetrahedron(leads)
    return _KORS @ leads if system == "kors" else leads


def from_tetrahedron(potentials: Floats) -> Floats:
    """Equations 1 and 2, after the common average is taken out."""
    right, left, foot, back = potentials - potentials.mean(axis=0)
    directions = _WILSON @ np.array([left - right, foot - right, back - right])
    e_squared = (left - right) ** 2 + ((foot - right) + (foot - left)) ** 2 / 3
    return np.sqrt(3 / 8 * e_squared + back**2) * directions / (np.linalg.norm(directions, axis=0) + 1e-300)
