"""Checks on the samples that a caller hands in."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skna.core.errors import SknaError

Floats = NDArray[np.floating]


def as_series(x: ArrayLike, name: str = "The signal", fs: float | None = None) -> Floats:
    """`x` as one channel of finite float64 samples."""
    try:
        series = None if np.iscomplexobj(x) else np.ma.filled(np.ma.asarray(x, np.float64), np.nan)
    except (TypeError, ValueError) as error:
        raise SknaError(f"{name} is no array of numbers ({error}). Give one, such as a channel's .samples.") from error
    if series is None:
        raise SknaError(f"{name} is complex. Give real samples.")
    if series.ndim != 1:
        raise SknaError(f"{name} has the shape {series.shape}. Give one channel at a time, as a 1-D array.")
    if not series.size:
        raise SknaError(f"{name} is empty. Give a recording with samples in it.")
    bad = np.flatnonzero(~np.isfinite(series))
    if bad.size:
        when = f" ({bad[0] / fs:.3f} s)" if fs else ""
        raise SknaError(
            f"{name} has {bad.size} NaN or infinite value(s), the first at sample {bad[0]}{when}. "
            "Cut the recording there and process each part: filling a gap would make up signal."
        )
    return series
