"""Principal dynamic modes (PDM) of the heart period. Ref: Choi and Gutierrez-Osuna, §4 and §5."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass, field, fields
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from skna.core import Floats, SknaError, warn
from skna.heart import surrogates, volterra
from skna.heart.bridging import MOST_BRIDGED, Run, bridged_runs
from skna.heart.heart_period import heart_period
from skna.heart.intervals import Intervals
from skna.heart.surrogates import SurrogateTest
from skna.heart.variability import GRID_HZ, HF_HZ, LF_HZ, band_power, percent

WINDOW_S, _STEP_S = 300, 30
_SHORTEST_WINDOW_S = 120  # leaves two equations for each of the 28 coefficients
_LEAST_SD_MS = 1e-3
EXPERIMENTAL = "experimental"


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


@dataclass(frozen=True, eq=False)
class PdmWindow:
    start_s: float
    end_s: float
    features: PdmFeatures
    bridged_percent: float
    test: SurrogateTest
    eigenvalues_ms: Floats = field(repr=False)  # the significant ones, largest in size first
    modes: Floats = field(repr=False)  # (mode, lag in s), in that order
    first_kernel_ms: Floats = field(repr=False)  # by lag
    second_kernel_ms: Floats = field(repr=False)  # by two lags
    pns_ms: Floats = field(repr=False)  # the output of the positive modes, at 1 Hz up to the window's end
    sns_ms: Floats = field(repr=False)


@dataclass(frozen=True, eq=False)
class Pdm:
    """Principal dynamic modes. They are experimental: see `skna.pdm`.

    Attributes
    ----------
    features
        The means over the windows, or NaN: ``pns_eigenvalues_ms``, ``sns_eigenvalues_ms``, the powers ``pns_lf_ms2``,
        ``pns_hf_ms2``, ``sns_lf_ms2`` and ``sns_hf_ms2`` of the two branches, and ``lf_ms2`` and ``hf_ms2``.
    coverage_percent, bridged_percent : float
        The share of the time that the windows cover, and the share of a window that is filled in, on average.
    nonlinear_percent : float
        The share of the windows whose ``test.nonlinear_p`` is at most 0.05. By chance it is 5.
    windows : tuple
        Each has ``start_s``, ``end_s``, ``features``, ``bridged_percent`` and a ``test`` against surrogates, as in
        pdm.csv; and the arrays ``eigenvalues_ms``, ``modes``, ``first_kernel_ms``, ``second_kernel_ms``, ``pns_ms``
        and ``sns_ms``.
    """

    features: PdmFeatures
    coverage_percent: float
    bridged_percent: float
    nonlinear_percent: float
    windows: tuple[PdmWindow, ...] = field(repr=False)
    note: str = EXPERIMENTAL

    COLUMNS: ClassVar = (
        "start_s",
        "end_s",
        *(each.name for each in fields(PdmFeatures)),
        "bridged_percent",
        *(each.name for each in fields(SurrogateTest)),
        "note",
    )

    def rows(self) -> Iterator[tuple[float | str, ...]]:
        """One for each window, under `COLUMNS`."""
        for w in self.windows:
            yield w.start_s, w.end_s, *astuple(w.features), w.bridged_percent, *astuple(w.test), self.note


def pdm(beat_times_s: ArrayLike, *, window_s: int = WINDOW_S, ectopic: str = "adaptive") -> Pdm:
    """Principal dynamic modes of the heart period, after Choi and Gutierrez-Osuna. **Experimental.**

    The paper reads the positive modes as parasympathetic (PNS) and the negative ones as sympathetic (SNS). On a tilt
    test we could not confirm that: both follow the size of the variability, and surrogates with random phases give the
    same. So each window is tested against such surrogates.

    Parameters
    ----------
    beat_times_s : array_like
        The rising times of the beats, in seconds.
    window_s : int
        The length of a window, from 120 s. One starts every 30 s.
    ectopic : {"adaptive", "paper", "none"}
        As in `skna.hrv`. A window may bridge isolated ectopic beats, for up to 10 % of its time.

    Returns
    -------
    Pdm
        If no window fits, its features are NaN and a warning says so.
    """
    intervals = Intervals.between(beat_times_s, ectopic)
    result = summarise(pdm_windows(intervals, window_s), intervals.rr_ms.sum() / 1000)
    if caution := intervals.rhythm_caution():
        warn(caution)
    if not result.windows:
        warn(f"PDM is undefined: {no_window(window_s)}.")
    return result


def no_window(window_s: int) -> str:
    return f"no window of {window_s} s has normal beats that vary, with at most {MOST_BRIDGED:.0%} of it bridged"


def check_pdm_window(window_s: int) -> None:
    if not _SHORTEST_WINDOW_S <= window_s < math.inf or window_s % 1:
        raise SknaError(f"A PDM window cannot last {window_s} s. Give whole seconds, {_SHORTEST_WINDOW_S} s or more.")


def pdm_windows(intervals: Intervals, window_s: int) -> list[PdmWindow]:
    check_pdm_window(window_s)
    return [window for run in bridged_runs(intervals, window_s) for window in _windows_of(run, int(window_s))]


def summarise(windows: Sequence[PdmWindow], duration_s: float) -> Pdm:
    if not windows:
        return Pdm(PdmFeatures(*[math.nan] * len(fields(PdmFeatures))), 0.0, math.nan, math.nan, ())
    starts_s, ends_s = np.transpose([(window.start_s, window.end_s) for window in windows])
    overlap_s = np.maximum(ends_s[:-1] - starts_s[1:], 0).sum()
    return Pdm(
        features=PdmFeatures(*np.mean([astuple(window.features) for window in windows], axis=0).tolist()),
        coverage_percent=percent((ends_s - starts_s).sum() - overlap_s, duration_s),
        bridged_percent=float(np.mean([window.bridged_percent for window in windows])),
        nonlinear_percent=percent(sum(each.test.nonlinear_p <= surrogates.LEVEL for each in windows), len(windows)),
        windows=tuple(windows),
    )


def _windows_of(run: Run, window_s: int) -> Iterator[PdmWindow]:
    grid_s = np.arange(run.at_s[0], run.at_s[-1], 1 / GRID_HZ)
    y_ms, filled = heart_period(run.at_s, run.rr_ms, grid_s), run.filled_at(grid_s)
    for first in range(0, len(y_ms) - window_s + 1, _STEP_S):
        start_s, own_ms = float(run.at_s[0]) + first, y_ms[first : first + window_s]
        bridged = float(filled[GRID_HZ * first : GRID_HZ * (first + window_s)].mean())
        rr_ms = run.rr_ms[slice(*np.searchsorted(run.at_s, [start_s, start_s + window_s]))]
        if bridged <= MOST_BRIDGED and rr_ms.std() > _LEAST_SD_MS:
            yield _window(own_ms, start_s, 100 * bridged, surrogates.against_surrogates(rr_ms))


def _window(y_ms: Floats, start_s: float, bridged_percent: float, test: SurrogateTest) -> PdmWindow:
    model, bank = volterra.fit_to_itself(y_ms)
    values_ms, modes, pns_ms, sns_ms = split(model, bank)
    powers = _band_powers(np.array([pns_ms, sns_ms])) + _band_powers(y_ms[None])
    features = PdmFeatures(float(values_ms[values_ms > 0].sum()), float(values_ms[values_ms < 0].sum()), *powers)
    first_ms, second_ms = volterra.kernels(model)
    end_s = start_s + len(y_ms)
    return PdmWindow(
        start_s, end_s, features, bridged_percent, test, values_ms, modes, first_ms, second_ms, pns_ms, sns_ms
    )


def split(model: Floats, bank: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The significant eigenvalues, their modes, and the outputs of the positive ones (PNS) and the negative (SNS)."""
    values, vectors = volterra.significant_modes(model)
    kept = np.argsort(-np.abs(values))[: np.count_nonzero(values)]
    values, vectors = values[kept], vectors[:, kept]
    outputs = values * (bank @ vectors) ** 2
    modes = (volterra.laguerre() @ vectors[1:]).T
    return values, modes, outputs[:, values > 0].sum(axis=1), outputs[:, values < 0].sum(axis=1)


def _band_powers(rows: Floats) -> list[float]:
    """LF and HF of each row in turn."""
    f_hz, powers = signal.welch(rows, 1, nperseg=min(rows.shape[1], 128), nfft=512)
    return [band_power(f_hz, power, band) for power in powers for band in (LF_HZ, HF_HZ)]
