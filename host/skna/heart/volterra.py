"""A second-order Volterra model on Laguerre functions, and its modes. Ref: Choi and Gutierrez-Osuna, §4 and appendix.

The coefficients are fitted by least squares. The paper's time averages give the same only for a white Gaussian input.
Time is the last axis of a series. Axes before it hold other series, so that many surrogates are fitted at once.
"""

import functools
import math

import numpy as np
from scipy import signal

from skna.core import Floats

MEMORY, ALPHA, ORDER = 30, 0.2, 6
_SIGNIFICANT = 0.05  # of the eigenvalues' total size
_RIDGE = 1e-12  # lets a series of a few pure tones be fitted


@functools.cache
def laguerre() -> Floats:
    """The basis (lag, order), by the recursion of filters that gives equation 13."""
    root = math.sqrt(ALPHA)
    functions = [math.sqrt(1 - ALPHA) * root ** np.arange(MEMORY)]
    while len(functions) < ORDER:
        functions.append(signal.lfilter([root, -1], [1, -root], functions[-1]))
    return np.column_stack(functions)


def filter_bank(x: Floats) -> Floats:
    """As (time, output): a constant 1, then the outputs of equation 8. From the first time with a whole memory."""
    lagged = np.lib.stride_tricks.sliding_window_view(x, MEMORY, axis=-1)
    outputs = np.ascontiguousarray(lagged) @ laguerre()[::-1].copy()
    return np.concatenate([np.ones_like(outputs[..., :1]), outputs], axis=-1)


def fit(bank: Floats, y: Floats) -> Floats:
    """Q of equation 2, for the outputs of the filter bank. The basis is orthonormal, so the eigenvalues are Q's."""
    rows, columns = np.triu_indices(ORDER + 1)
    by_output = np.ascontiguousarray(bank.mT)
    terms = np.empty((*y.shape[:-1], len(rows), bank.shape[-2]))
    for row, first in enumerate(np.flatnonzero(rows == columns)):  # indexing by both would copy each term twice
        own = terms[..., first : first + ORDER + 1 - row, :]
        np.multiply(by_output[..., row : row + 1, :], by_output[..., row:, :], out=own)
    gram = terms @ terms.mT + _RIDGE * bank.shape[-2] * np.eye(len(rows))
    upper = np.zeros((*y.shape[:-1], ORDER + 1, ORDER + 1))
    upper[..., rows, columns] = np.linalg.solve(gram, terms @ y[..., MEMORY - 1 :, None])[..., 0]
    return (upper + upper.mT) / 2


def predict(model: Floats, bank: Floats) -> Floats:
    return np.einsum("...ti,...ti->...t", bank @ model, bank)


def kernels(model: Floats) -> tuple[Floats, Floats]:
    """Of the first and second order, by lag. This is equation 12."""
    return 2 * laguerre() @ model[0, 1:], laguerre() @ model[1:, 1:] @ laguerre().T


def significant_modes(model: Floats) -> tuple[Floats, Floats]:
    """The eigenvalues, with 0 for each that is too small to count, and their vectors as columns."""
    values, vectors = np.linalg.eigh(model)
    sizes = np.abs(values)
    return np.where(sizes > _SIGNIFICANT * sizes.sum(axis=-1, keepdims=True), values, 0), vectors


def fit_to_itself(y: Floats) -> tuple[Floats, Floats]:
    """The model of a series that has no input, and its filter bank's outputs.

    The input is made in two steps (§4.1). It is scaled to unit variance, so that Q has one unit throughout.
    """
    past = filter_bank(_unit_variance(y)[..., :-1])
    residual = y[..., MEMORY:] - predict(fit(past, y[..., 1:]), past)
    bank = filter_bank(_unit_variance(residual)[..., :-1])  # x'(t) is the residual at t - 1
    return fit(bank, y[..., MEMORY + 1 :]), bank


def _unit_variance(x: Floats) -> Floats:
    return x / x.std(axis=-1, keepdims=True)
