"""`skna.find_bursts`."""

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from skna.analysis.bursts import BURST_RATE_HZ, SlowEnvelope
from skna.analysis.segments import Segment
from skna.core import Floats, SknaError, as_series

if TYPE_CHECKING:
    import pandas as pd

_LOWEST_RATE_HZ = 20


def find_bursts(envelope: ArrayLike, fs: float, baseline: tuple[float, float] | None = None) -> "pd.DataFrame":
    """Where an envelope stays 3 SD above its resting level for 100 ms, by the rule of `skna.analyze`.

    Parameters
    ----------
    envelope : array_like
        From `iskna` or `tvskna` of a signal that has been through `remove_qrs`: or each beat may pass for a burst.
        NaN marks what is to be left out.
    fs : float
        The envelope's rate in Hz, 20 or more. A faster one is looked at every 10 ms.
    baseline : (start_s, end_s), optional
        A time of rest, of 1 s or more. The threshold is its mean + 3 SD. Without one it is the median + 3 scaled MAD
        of the time outside bursts, which must then be most of it.

    Returns
    -------
    pandas.DataFrame
        A row for each burst: `onset_s`, `duration_s`, `peak`, and `area` above the threshold. Bursts under 200 ms apart
        are one. The threshold is in ``.attrs["threshold"]``.
    """
    import pandas as pd

    if not _LOWEST_RATE_HZ <= fs < math.inf:
        raise SknaError(f"At {fs:g} Hz an envelope cannot show bursts. Give its rate, {_LOWEST_RATE_HZ} Hz or more.")
    values, rate_hz = _with_gaps(envelope), min(fs, BURST_RATE_HZ)
    if np.nanmin(values) < 0:
        raise SknaError("The envelope has negative values. Give the result of skna.iskna or skna.tvskna, not a signal.")
    places = np.rint(np.arange(math.ceil(len(values) * rate_hz / fs)) * fs / rate_hz).astype(int)
    slow = SlowEnvelope(values.take(places, mode="clip"), rate_hz, 0, np.zeros(len(places), bool))
    threshold, basis = slow.threshold([_segment(baseline)] if baseline is not None else [])
    if baseline is not None and basis != "baseline":
        raise SknaError(
            f"The baseline {baseline} has under 1 s of the envelope's {len(values) / fs:g} s. Give another."
        )
    rows = [vars(burst) for burst in slow.bursts(threshold)]
    table = pd.DataFrame(rows, columns=["onset_s", "duration_s", "peak", "area"], dtype=float)
    table.attrs["threshold"] = threshold
    return table


def _with_gaps(envelope: ArrayLike) -> Floats:
    try:
        values: Floats = np.ma.filled(np.ma.asarray(envelope, float), np.nan)
    except (TypeError, ValueError):
        return as_series(envelope, "The envelope")  # raises, and says why
    as_series(values if np.isnan(values).all() else np.where(np.isnan(values), 0, values), "The envelope")
    return values


def _segment(baseline: tuple[float, float]) -> Segment:
    edges_s = as_series(baseline, "The baseline")
    if len(edges_s) != 2:
        raise SknaError(f"{baseline} is no baseline. Give (start_s, end_s).")
    return Segment("baseline", *edges_s.tolist())
