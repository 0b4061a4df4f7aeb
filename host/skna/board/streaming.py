"""The board's chain on samples as they come."""

import os
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from skna.board import runner
from skna.board.cmsis import CmsisKernels
from skna.board.converter import quantise, sampler
from skna.board.features import Features, to_features
from skna.board.prepare import check_bands, choose_profile, is_ads1299
from skna.board.resampler import BlockResampler
from skna.board.rows import ChannelResult, tabulate
from skna.core import Floats, SknaError, as_series
from skna_coeffs import Profile


class Chain:
    """What the board would compute from samples that come a few at a time.

    Together, the rows of `process` and `finish` are the table of `skna.run`, however the samples were cut.

    Parameters
    ----------
    profile : int, str, path or skna_coeffs.Profile
        A rate of the board in Hz, or a profile.
    channels : int or list of str
        How many channels there are, or their names.
    converter : {None, "ADS1299"}
        What the samples have been through. By default a model of the board's converter is applied. With "ADS1299"
        it is left out, since the samples have that chip's droop already.
    fs : float, optional
        The rate of the samples in Hz, if it is not the board's.

    Notes
    -----
    The chain works on blocks of 0.1 s, and the converter's model looks 128 samples ahead. So at 1 kHz the rows are
    0.13 to 0.23 s behind the samples, and at 500 Hz 0.26 to 0.36 s. Without the model they are under 0.1 s behind.

    Examples
    --------
    >>> chain = skna.Chain(1000)
    >>> rows = chain.process(numpy.zeros(1000))
    >>> len(rows), len(chain.finish())
    (40, 10)
    """

    def __init__(
        self,
        profile: int | str | os.PathLike[str] | Profile,
        channels: int | Sequence[str] = 1,
        converter: str | None = None,
        fs: float | None = None,
    ) -> None:
        self._names = _channel_names(channels)
        by_rate = isinstance(profile, int | float | np.number)
        self._profile = choose_profile(profile, None) if by_rate else choose_profile(None, profile)  # type: ignore[arg-type]
        self._chain = runner.packed_chain(self._profile, CmsisKernels(), [self._profile.gain] * len(self._names))
        fs = self._profile.rate_hz if fs is None else fs
        check_bands(self._profile, fs)
        model = sampler(fs, self._profile.rate_hz, is_ads1299(converter))
        self._model = BlockResampler(model, self._chain.block, len(self._names))
        self._rows = 0
        self._finished = False

    def process(self, x_uv: ArrayLike) -> pd.DataFrame:
        """Take the next samples.

        Parameters
        ----------
        x_uv : array
            Any number of samples in µV. For several channels, of shape (channels, samples), as BrainFlow and MNE
            give them. A call that is refused, as for a NaN, changes nothing.

        Returns
        -------
        pandas.DataFrame
            The rows that are new since the last call, perhaps none. Times count from the first sample.
        """
        if self._finished:
            raise SknaError("The chain has finished. Make a new one for more samples.")
        return self._rows_of(self._model.add(self._checked(x_uv)))

    def finish(self) -> pd.DataFrame:
        """End the input.

        Returns
        -------
        pandas.DataFrame
            The last rows. As on the board, samples after the last whole 0.1 s give none.
        """
        self._finished = True
        return self._rows_of(self._model.finish())

    def _checked(self, x_uv: ArrayLike) -> Floats:
        """By channel and sample."""
        count = len(self._names)
        x: np.ndarray = np.ma.atleast_2d(np.ma.asarray(x_uv))
        if not x.size:
            return np.empty((count, 0))
        if x.ndim != 2 or len(x) != count:
            raise SknaError(
                f"The samples have the shape {np.shape(x_uv)}, and the chain has {count} channel(s). "
                "Give a row for each channel: transpose an array that has a column for each."
            )
        return np.array([as_series(row, f"Channel '{name}'") for name, row in zip(self._names, x, strict=True)])

    def _rows_of(self, sampled_uv: Floats) -> pd.DataFrame:
        codes = quantise(sampled_uv.T, self._profile.gain)
        features = to_features(runner.advance(self._chain, codes, self._profile), self._profile, self._rows)
        self._rows += len(features.time_s)
        return tabulate([ChannelResult(name, 0, _channel(features, n)) for n, name in enumerate(self._names)])


def _channel_names(channels: int | Sequence[str]) -> list[str]:
    if isinstance(channels, str):
        return [channels]
    names = [f"ch{n}" for n in range(channels)] if isinstance(channels, int | np.integer) else list(map(str, channels))
    if not names or len(set(names)) < len(names):
        raise SknaError(f"A chain cannot have the channels {channels}. Give their number, or a name for each.")
    return names


def _channel(features: Features, number: int) -> Features:
    one = slice(number, number + 1)
    return Features(
        features.time_s, features.envelope_uv[:, one], features.mobility_per_s[:, one], features.flags[:, one]
    )
