"""The power in each band above 150 Hz, as in Table II of Kong et al.'s paper on TVSKNA."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, signal

from skna.core import Band, Floats, SknaError, as_series, check_rate

POWER_EDGES_HZ = (150, 250, 500, 750, 1000, 1250, 1500, 1750, 2000)
SKNA_POWER_HZ = (150, 1000)
_PIECE_S = 240  # its frames are all held at once


@dataclass(frozen=True)
class Powers:
    bands_hz: list[Band]  # those that the rate reaches; the last may end early, at half the rate
    power: Floats  # the mean square in each

    @property
    def top_hz(self) -> float:
        return self.bands_hz[-1][1]

    @property
    def percent(self) -> Floats:
        """Each band's share of the power in all of them."""
        total = self.power.sum()
        return 100 * self.power / total if total else self.power * np.nan

    @property
    def skna_power(self) -> float:
        """The sum from 150 Hz to 1000 Hz, or to `top_hz` if that is lower."""
        return float(self.power[[high <= SKNA_POWER_HZ[1] for _, high in self.bands_hz]].sum())


def band_powers(x: ArrayLike, fs: float) -> Powers:
    """The power of an ECG in 150-250 Hz, 250-500 Hz and each further 250 Hz up to 2000 Hz, by Welch's method.

    Parameters
    ----------
    x : array_like
        One channel, of half a second or more. The QRS and any narrow lines count as power, unless they were removed.
    fs : float
        Its rate in Hz, 500 or more.

    Returns
    -------
    Powers
        With `bands_hz`; `power`, in the square of the unit of `x`; `percent`, the relative powers; and `skna_power`,
        the sum over 150-1000 Hz.
    """
    check_rate(fs)
    series, gathered = as_series(x, fs=fs), BandPowers(fs)
    for piece in np.array_split(series, len(series) // round(_PIECE_S * fs) + 1):
        gathered.add(piece)
    if not gathered.seconds:
        raise SknaError(f"The signal is too short: {len(series) / fs:.3g} s. Band powers need 0.5 s.")
    return gathered.powers()


class BandPowers:
    """Gathers `Powers` from a signal that comes in pieces."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        lows = [low for low in POWER_EDGES_HZ[:-1] if low < 0.47 * rate_hz]
        edges_hz = zip(lows, POWER_EDGES_HZ[1:], strict=False)
        self._bands_hz: list[Band] = [(low, min(high, rate_hz / 2)) for low, high in edges_hz]
        self._sums = np.zeros(len(lows))
        self._spectrum: Floats = np.zeros(1)
        self._count = 0

    def add(self, x: Floats) -> None:
        """By Welch's method, in frames of half a second."""
        size = round(self._rate_hz / 2)
        if len(x) < size:
            return
        # Only from this overlap on do all moments weigh the same, wherever a QRS falls.
        frames, window = np.lib.stride_tricks.sliding_window_view(x, size)[:: size // 3], _hann(size)
        levelled = frames - frames.mean(axis=1, keepdims=True, dtype=float)
        levelled *= window
        spectra = fft.rfft(levelled)
        parts = spectra.view(float)
        power = np.einsum("ij,ij->j", parts, parts).reshape(-1, 2).sum(axis=1) / (
            len(frames) * size * (window @ window)
        )
        power[1 : (size + 1) // 2] *= 2  # each has a twin at the negative frequency
        edges_hz = (np.arange(len(power) + 1) - 0.5) * self._rate_hz / size
        self._sums += len(x) * np.diff(np.interp(self._bands_hz, edges_hz, np.append(0, power.cumsum())))[:, 0]
        self._count += len(x)
        self._spectrum = self._spectrum + len(x) * power

    @property
    def seconds(self) -> float:
        return self._count / self._rate_hz

    def spectrum(self) -> tuple[Floats, Floats]:
        """Frequencies, and the mean square at each."""
        return fft.rfftfreq(round(self._rate_hz / 2), 1 / self._rate_hz), self._spectrum / self._count

    def powers(self) -> Powers:
        return Powers(self._bands_hz, self._sums / self._count if self._count else self._sums * np.nan)


@functools.lru_cache(maxsize=8)
def _hann(size: int) -> Floats:
    return signal.windows.hann(size, sym=False)
