"""From an accelerometer's samples to activity and the direction of gravity, a few times a second."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from skna.analysis.accelerometers import Accelerometer
from skna.core import Floats

LOWEST_RATE_HZ = 5
WINDOW_S = 1
_BODY_RATE_HZ = 25  # what is faster is the sensor's noise and the heart's vibration, and is averaged out
_FRAME_RATE_HZ = 10
_SETTLING_S = 0.5  # a Cyton's first readings are half of the truth
_LEAST_READINGS = 4  # in a window
_FRAMES_AT_ONCE = 10_000


@dataclass(frozen=True)
class Frames:
    """Frame i is centred on start_s + i / rate_hz, and is NaN where the accelerometer gave nothing."""

    start_s: float
    rate_hz: float
    activity_mg: Floats  # the RMS distance of the acceleration from its mean, in the second around
    gravity_g: Floats  # (axis, frame): that mean


def frames_of(accelerometer: Accelerometer, scale_g: float) -> Frames:
    first = accelerometer.axes[0]
    per_reading = max(round(first.fs / _BODY_RATE_HZ), 1)
    per_frame = max(round(first.fs / per_reading / _FRAME_RATE_HZ), 1)
    step = per_reading * per_frame
    count = len(first.samples) // step
    sums = np.zeros((5, count))
    for at in range(0, count, _FRAMES_AT_ONCE):
        end = min(at + _FRAMES_AT_ONCE, count)
        readings = _means(accelerometer.readings(slice(at * step, end * step)), per_reading) * scale_g
        sums[:, at:end] = _sums(readings, per_frame)
    rate_hz = first.fs / step
    sums[:, : round(_SETTLING_S * rate_hz)] = 0
    return Frames(first.start_s + (step - 1) / 2 / first.fs, rate_hz, *_in_windows(sums, WINDOW_S * rate_hz))


def _means(values: Floats, size: int) -> Floats:
    """Of each `size` samples, as far as they are known."""
    groups = values.reshape(len(values), -1, size)
    with np.errstate(invalid="ignore"):
        return np.nansum(groups, axis=2) / np.isfinite(groups).sum(axis=2)


def _sums(readings: Floats, size: int) -> Floats:
    """Of each `size` readings: their number, their squared lengths, and each axis."""
    terms = np.vstack([np.isfinite(readings[0]), np.square(readings).sum(axis=0), readings])
    return np.nansum(terms.reshape(len(terms), -1, size), axis=2)


def _in_windows(sums: Floats, width: float) -> tuple[Floats, Floats]:
    """A window is `width` frames long, so its outer two count in part."""
    reach = int(np.ceil((width - 1) / 2))
    weights = np.clip((width + 1) / 2 - abs(np.arange(-reach, reach + 1)), 0, 1)
    has_own = ndimage.maximum_filter1d(sums[0], 3) > 0
    windows = ndimage.convolve1d(sums, weights, axis=1, mode="constant")
    counts = np.where(has_own & (windows[0] >= _LEAST_READINGS), windows[0], np.nan)
    gravity_g = windows[2:] / counts
    variance = windows[1] / counts - np.square(gravity_g).sum(axis=0)
    return (1000 * np.sqrt(np.maximum(variance, 0))).astype(np.float32), gravity_g.astype(np.float32)
