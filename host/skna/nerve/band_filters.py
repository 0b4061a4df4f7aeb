"""Every envelope of one channel, by name: "iskna" is rectified, and the others are TVSKNA."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from skna.core import Band, Floats
from skna.nerve.envelopes import band_pass, demodulate, rectify, smooth
from skna.nerve.gating import gated
from skna.nerve.lines import hum
from skna.nerve.vfcdm import VFCDM_REACH


@dataclass(frozen=True)
class BandFilters:
    rate_hz: float
    bands_hz: dict[str, Band]
    method: str = "analytic"  # of TVSKNA
    smoothing: str = "mean"  # of iSKNA

    @property
    def reach(self) -> int:
        """The samples that the longest filter takes on each side."""
        return max(VFCDM_REACH + 1, *(len(band_pass(self.rate_hz, band)) // 2 + 1 for band in self.bands_hz.values()))

    def magnitudes(self, x: Floats) -> Iterator[tuple[str, Floats]]:
        """Each band's amplitude before the 100 ms mean."""
        longer, inner = self.extended(x, self.reach), slice(self.reach, -self.reach)
        for name, band in self.bands_hz.items():
            if name == "iskna":
                yield name, rectify(longer, self.rate_hz, band)[inner]
            else:
                yield name, demodulate(longer, self.rate_hz, band, self.method)[1][inner]

    def envelope(self, name: str, magnitude: Floats, gate: NDArray[np.bool] | None = None) -> Floats:
        smoothing = self.smoothing if name == "iskna" else "mean"
        if gate is None or not gate.any():
            return smooth(magnitude, self.rate_hz, smoothing)
        return gated(magnitude, gate, self.rate_hz, smoothing)

    def extended(self, x: Floats, count: int) -> Floats:
        """With `count` more samples at each end: a reflection, through which the mains hum goes on as it was.

        Reflected too, 1 mV of hum would bend sharply enough to put several µV into the band beside every gap.
        """
        padded = np.pad(x, count, "reflect", reflect_type="odd")
        for inward, outward in ((x, padded[count - 1 :: -1]), (x[::-1], padded[-count:])):
            around = hum(inward, self.rate_hz, np.arange(-count, count + 1))
            outward += around[count - 1 :: -1] - (2 * around[count] - around[count + 1 :])
        return padded
