"""What is left of aligned beats of one shape, once all that the heart explains is gone. Waves are by beat and time."""

import numpy as np
from scipy import fft, linalg, ndimage, signal

from skna.core import Floats
from skna.nerve.qrs.windows import CORE_S, TINY, Spectra, Windows, weights_by_power

_TILE_S = 0.032
_GUIDE_MODES = 5
_BEATS_A_TERM = 4
_FAIR_LEVERAGE, _MOST_LEVERAGE = 0.35, 0.5
_BALANCING_ROUNDS = 2
_CHANCE = 1.5  # a term must be so much stronger than noise alone would make it
_BEATS_FOR_OWN_MODES = 12
_HZ_A_MODE = 250  # of the rate. Each own mode takes a share of the nerve signal, which grows as the band narrows
_MOST_OWN_MODES = 4
_ABOVE_NOISE = 2.5


def without_qrs(windows: Windows, places: Floats, waves: Floats) -> Floats:
    left = _without_terms(windows, waves, _terms(windows.guide(places), places), rounds=2)
    return left - _own_modes(windows, left)


def without_p_wave(windows: Windows, places: Floats, waves: Floats) -> Floats:
    return _without_terms(windows, waves, _terms(windows.guide(places), places), rounds=1)


def without_mean(windows: Windows, waves: Floats) -> Floats:
    return _without_terms(windows, waves, np.ones((len(waves), 1)), rounds=1)


def _terms(guide: Spectra, places: Floats) -> Floats:
    """What may explain a beat, by beat and term. The most telling come first, since few beats can carry only few."""
    usual = np.average(guide, 0, weights_by_power((np.abs(guide - guide.mean(axis=0)) ** 2).sum(axis=1)))
    size = (guide @ usual.conj()).real / (np.vdot(usual, usual).real + TINY)
    modes = _guide_modes(guide - np.outer(size, usual))
    # What the converter folded down from above half its rate turns with the beat's place between two samples.
    turn = 2 * np.pi * (places % 1)
    constant, drift = np.ones(len(places)), places - places.mean()
    terms = np.column_stack([size, *modes[:2], constant, np.cos(turn), np.sin(turn), drift, *modes[2:]])
    return terms[:, : max(len(places) // _BEATS_A_TERM, 1)]


def _guide_modes(changes: Spectra) -> Floats:
    """By mode and beat: the main ways in which the shape varies under the bands, as with each breath."""
    # Unscaled, the slow waves would make every mode, and they say least about the high band.
    spread = ndimage.uniform_filter1d(np.median(np.abs(changes), axis=0), 3)
    scaled = changes / (spread + 0.01 * spread.max() + TINY)
    parts = np.hstack([scaled.real, scaled.imag])
    tamed = parts * weights_by_power((parts**2).sum(axis=1, keepdims=True))
    directions = linalg.eigh(tamed.T @ tamed)[1][:, ::-1]
    return (parts @ directions[:, :_GUIDE_MODES]).T


def _without_terms(windows: Windows, waves: Floats, terms: Floats, rounds: int) -> Floats:
    tiles = _Tiles(windows)
    spectra = tiles.split(waves)
    left: Floats = waves - np.median(waves, axis=0)
    for _ in range(rounds):
        left = tiles.join(_unexplained(spectra, terms, weights_by_power((left**2).mean(axis=1))))
    return left


def _unexplained(spectra: Spectra, terms: Floats, weights: Floats) -> Spectra:
    """A weighted regression in each tile of time and frequency. A term counts only where it stands above the noise."""
    roots, basis = _balanced(terms, weights)
    weighted = roots * spectra.reshape(len(spectra), -1)
    amounts = basis.T @ weighted
    powers = np.abs(amounts) ** 2
    noise = np.maximum((np.abs(weighted) ** 2).sum(axis=0) - powers.sum(axis=0), 0) / (len(basis) - len(amounts))

    def around(values: Floats) -> Floats:
        return ndimage.uniform_filter(values.reshape(-1, *spectra.shape[1:]), (1, 3, 3)).reshape(values.shape)

    gains = np.clip(1 - _CHANCE * around(noise) / (np.maximum(around(powers), powers / 2) + TINY), 0, 1)
    # A fit takes a little of each beat's own noise with it, the more the fewer beats there are. That is given back.
    lost = np.minimum(basis**2 @ gains, _MOST_LEVERAGE)
    return ((weighted - basis @ (gains * amounts)) / (roots * np.sqrt(1 - lost))).reshape(spectra.shape)


def _balanced(terms: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The roots of the weights, and an orthonormal basis of the weighted terms in which no beat has much leverage.

    A term that rested on one odd beat would take that beat's nerve activity with it, and serve no other beat.
    """
    roots = np.sqrt(weights)[:, None]
    basis = linalg.qr(roots * terms, mode="economic")[0]
    for _ in range(_BALANCING_ROUNDS):
        leverage = np.clip((basis**2).sum(axis=1, keepdims=True), _FAIR_LEVERAGE, 0.999)
        roots = roots * np.sqrt(_FAIR_LEVERAGE / (1 - _FAIR_LEVERAGE) * (1 - leverage) / leverage)
        basis = linalg.qr(roots * terms, mode="economic")[0]
    shared = np.cumsum(basis**2, axis=1).max(axis=0) < _MOST_LEVERAGE
    return roots.astype(np.float32), basis[:, : max(int(shared.sum()), 1)].astype(np.float32)


def _own_modes(windows: Windows, left: Floats) -> Floats:
    """The few ways in which the beats still differ, if they stand far above the many ways of noise."""
    count, most = len(left), min(round(windows.fs / _HZ_A_MODE), _MOST_OWN_MODES)
    if count < _BEATS_FOR_OWN_MODES:
        return np.zeros_like(left)
    weighted = left * np.sqrt(weights_by_power((left**2).mean(axis=1, keepdims=True)))
    strengths, shares = linalg.eigh(weighted @ weighted.T, subset_by_index=(count - 2 * most, count - 1))
    noise, strengths = abs(strengths[0]), np.abs(strengths[-most:]) + TINY
    modes = shares[:, -most:].T @ weighted / np.sqrt(strengths)[:, None]
    # A line of interference is as few in its ways, but goes on beside the QRS.
    core = np.abs(windows.times_s) < CORE_S
    beside = 2 * (modes[:, ~core] ** 2).mean(axis=1) / ((modes[:, core] ** 2).mean(axis=1) + TINY)
    gains = np.clip(1 - np.maximum(_ABOVE_NOISE * noise / strengths, beside), 0, 1)
    return (left @ modes.T * gains) @ modes


class _Tiles:
    """Short spectra of each wave, by beat, time and frequency, which add up to it again."""

    def __init__(self, windows: Windows) -> None:
        self._hop, self._size = round(_TILE_S * windows.fs / 2), windows.size
        self._taper = np.sqrt(signal.windows.hann(2 * self._hop, sym=False)).astype(np.float32)

    def split(self, waves: Floats) -> Spectra:
        padded = np.pad(waves, ((0, 0), (self._hop, self._hop + -self._size % self._hop)))
        frames = np.lib.stride_tricks.sliding_window_view(padded, 2 * self._hop, axis=1)[:, :: self._hop]
        return fft.rfft(frames * self._taper)

    def join(self, spectra: Spectra) -> Floats:
        frames = fft.irfft(spectra) * self._taper
        summed = frames[:, :-1, self._hop :] + frames[:, 1:, : self._hop]
        return summed.reshape(len(spectra), -1)[:, : self._size]
