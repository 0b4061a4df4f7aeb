"""Where the rhythm is too fast for the detector, which would take only every second or third beat."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from skna.core import Floats
from skna.heart.beat_peaks import LEAST_UV, Energy
from skna.heart.lead import Indices, Lead

_PERIODS_S = (0.06, 0.3)
_TOO_SHORT_S = 0.215  # 280 a minute: some of its intervals are under the 0.2 s that the detector needs
_BUSY = 0.27  # the median energy over the highest: such a rhythm leaves no pause
_SIZES_REPEAT, _SLOPES_REPEAT = 0.5, 0.25  # as correlations. An uneven rhythm blurs that of the slopes
_FINER = 3  # lags in a sample


def racing_blocks(lead: Lead, energy: Energy, beats: Indices) -> NDArray[np.bool]:
    """Where two blocks in a row repeat too fast, or much more often than they have beats; and the blocks beside."""
    count, size = energy.blocks.shape
    tops = energy.blocks.max(axis=1)
    busy = (tops > LEAST_UV) & (energy.middles > _BUSY * tops)
    periods_s = np.full(count, np.inf)
    periods_s[busy] = _periods_s(lead, np.diff(lead.samples[: count * size].reshape(count, size)[busy]))
    found = np.bincount(energy.block_of(beats), minlength=count)
    racing = (periods_s < _TOO_SHORT_S) | (found < 0.75 * size / lead.rate_hz / periods_s)
    return ndimage.binary_dilation(ndimage.binary_opening(racing, np.ones(min(count, 2))))


def _periods_s(lead: Lead, slopes: Floats) -> Floats:
    """Of each row, the shortest lag at which both the slopes and their sizes repeat; or infinity."""
    first, last = (round(_FINER * lead.rate_hz * period_s) for period_s in _PERIODS_S)
    sizes = ndimage.uniform_filter1d(np.abs(slopes), 3)
    repeats = (_repetition(sizes, last) > _SIZES_REPEAT) & (_repetition(slopes, last) > _SLOPES_REPEAT)
    lags = first + repeats[:, first:].argmax(axis=1)
    return np.where(repeats[:, first:].any(axis=1), lags / (_FINER * lead.rate_hz), np.inf)


def _repetition(rows: Floats, last: int) -> Floats:
    """The correlation at each lag, less any that has lasted from lag 0: a slow wave makes no peak."""
    length = fft.next_fast_len(rows.shape[1] + last // _FINER, real=True)
    spectra = fft.rfft((rows - rows.mean(axis=1, keepdims=True)).astype(np.float32), length)
    covariance = fft.irfft(np.abs(spectra) ** 2, _FINER * length)[:, :last]
    lasting = np.maximum(np.minimum.accumulate(covariance, axis=1), 0)
    return (covariance - lasting) / (covariance[:, :1] + 1e-30)
