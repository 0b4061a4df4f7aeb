"""Principal dynamic modes of the heart period. Ref: Choi and Gutierrez-Osuna, §4 and §5 and the appendix.

The coefficients are fitted by least squares. The paper's time averages give the same only for a white Gaussian input.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import interpolate, linalg, signal

from skna.core import Floats
from skna.heart.intervals import Intervals
from skna.heart.variability import GRID_HZ, HF_HZ, LF_HZ, band_power

MEMORY, ALPHA, ORDER = 30, 0.2, 6
PDM_WINDOW_S, STEP_S = 300, 30
SHORTEST_PDM_WINDOW_S = 120  # leaves two equations for each of the 28 coefficients
_SIGNIFICANT = 0.05
_SMOOTHNESS = 500
_BAND_HZ = (0.04, 0.5)


@dataclass(frozen=True)
class Kernels:
    k0: float
    k1: Floats
    k2: Floats

    def matrix(self) -> Floats:
        """Q of equation 2."""
        return np.block([[np.array([[self.k0]]), self.k1[None] / 2], [self.k1[:, None] / 2, self.k2]])


@dataclass(frozen=True)
class PdmFeatures:
    """The paper's six PDM features, and its two spectral ones."""

    pns_eigenvalues_ms: float
    sns_eigenvalues_ms: float
    pns_lf_ms2: float
    pns_hf_ms2: float
    sns_lf_ms2: float
    sns_hf_ms2: float
    lf_ms2: float
    hf_ms2: float


@dataclass(frozen=True)
class PdmWindow:
    start_s: float
    end_s: float
    features: PdmFeatures
    eigenvalues_ms: Floats  # the significant ones, largest in size first
    pns_ms: Floats  # at 1 Hz, up to the window's end
    sns_ms: Floats


def laguerre() -> Floats:
    """The basis (lag, order), by the recursion of filters that gives equation 13."""
    root = math.sqrt(ALPHA)
    functions = [math.sqrt(1 - ALPHA) * root ** np.arange(MEMORY)]
    while len(functions) < ORDER:
        functions.append(signal.lfilter([root, -1], [1, -root], functions[-1]))
    return np.column_stack(functions)


def _delays(x: Floats) -> Floats:
    """The rows X(t) of equation 2, from the first t with a whole memory."""
    lagged = np.lib.stride_tricks.sliding_window_view(x, MEMORY)[:, ::-1]
    return np.column_stack([np.ones(len(lagged)), lagged])


def fit_kernels(x: Floats, y: Floats) -> Kernels:
    basis, (rows, columns) = laguerre(), np.triu_indices(ORDER)
    v = _delays(x)[:, 1:] @ basis
    terms = np.column_stack([np.ones(len(v)), v, v[:, rows] * v[:, columns]])
    coefficients = np.linalg.lstsq(terms, y[MEMORY - 1 :])[0]
    upper = np.zeros((ORDER, ORDER))
    upper[rows, columns] = coefficients[1 + ORDER :]
    return Kernels(float(coefficients[0]), basis @ coefficients[1 : 1 + ORDER], basis @ (upper + upper.T) / 2 @ basis.T)


def predict(kernels: Kernels, x: Floats) -> Floats:
    delays = _delays(x)
    return np.einsum("ti,ij,tj->t", delays, kernels.matrix(), delays)


def split(kernels: Kernels, x: Floats) -> tuple[Floats, Floats, Floats]:
    """The significant eigenvalues, and the outputs of the positive modes (PNS) and of the negative ones (SNS)."""
    values, modes = np.linalg.eigh(kernels.matrix())
    kept = np.abs(values) > _SIGNIFICANT * np.abs(values).sum()
    values, outputs = values[kept], values[kept] * (_delays(x) @ modes[:, kept]) ** 2
    return values[np.argsort(-np.abs(values))], outputs[:, values > 0].sum(axis=1), outputs[:, values < 0].sum(axis=1)


def preprocess(at_s: Floats, rr_ms: Floats) -> Floats:
    """The heart period at 1 Hz from `at_s[0]`: Hermite interpolation at 4 Hz, detrending, and a band-pass."""
    even = interpolate.PchipInterpolator(at_s, rr_ms)(np.arange(at_s[0], at_s[-1], 1 / GRID_HZ))
    # Smoothness priors: the trend solves (I + λ² DᵀD) trend = series, with D the second difference.
    ones = np.ones(len(even) - 2)
    bands = np.array([np.pad(ones, (2, 0)), np.pad(np.convolve(ones, [-2, -2]), (1, 0)), np.convolve(ones, [1, 4, 1])])
    bands *= _SMOOTHNESS**2
    bands[2] += 1
    varying = even - even.mean() - linalg.solveh_banded(bands, even - even.mean())
    return signal.sosfiltfilt(signal.butter(4, _BAND_HZ, "bandpass", fs=GRID_HZ, output="sos"), varying)[::GRID_HZ]


def analyse_window(y_ms: Floats, start_s: float) -> PdmWindow:
    """The input is made in two steps (§4.1). It is scaled to unit variance, so that Q has one unit throughout."""
    x = y_ms[:-1] / y_ms.std()
    residual = y_ms[MEMORY:] - predict(fit_kernels(x, y_ms[1:]), x)
    # x'(t) is the residual at t - 1.
    x = residual[:-1] / residual.std()
    values, pns_ms, sns_ms = split(fit_kernels(x, y_ms[MEMORY + 1 :]), x)
    powers = [power for series in (pns_ms, sns_ms, y_ms) for power in _band_powers(series)]
    features = PdmFeatures(float(values[values > 0].sum()), float(values[values < 0].sum()), *powers)
    return PdmWindow(start_s, start_s + len(y_ms), features, values, pns_ms, sns_ms)


def pdm_windows(intervals: Intervals, window_s: int = PDM_WINDOW_S) -> list[PdmWindow]:
    """Every 30 s, within each unbroken run of normal intervals."""
    found = []
    for run in intervals.runs():
        at_s, rr_ms = intervals.end_s[run], intervals.rr_ms[run]
        if at_s[-1] - at_s[0] >= window_s:
            y_ms = preprocess(at_s, rr_ms)
            starts = [
                first
                for first in range(0, len(y_ms) - window_s + 1, STEP_S)
                if y_ms[first : first + window_s].std() > 1e-3
            ]
            found += [analyse_window(y_ms[first : first + window_s], float(at_s[0]) + first) for first in starts]
    return found


def _band_powers(series: Floats) -> list[float]:
    f_hz, power = signal.welch(series, 1, nperseg=min(len(series), 128), nfft=512)
    return [band_power(f_hz, power, band) for band in (LF_HZ, HF_HZ)]
