"""`motion.csv`: activity and posture, about once a second."""

from collections.abc import Iterator

import numpy as np

from skna.analysis.activity import WINDOW_S
from skna.analysis.pipeline import Analysis


def motion_rows(analysis: Analysis) -> Iterator[tuple[object, ...]]:
    """Each row stands for the second around its time. Where the accelerometer gave nothing there is none."""
    yield "source", "time_s", "activity_mg", "moving", "posture_deg", "gravity_x_g", "gravity_y_g", "gravity_z_g"
    for motion in analysis.motions:
        frames = motion.frames
        count, step = len(frames.activity_mg), WINDOW_S * frames.rate_hz
        places = np.arange(step / 2, count, step).astype(int)
        places = places[np.isfinite(frames.activity_mg[places])]
        times_s = frames.start_s + places / frames.rate_hz
        columns = times_s, frames.activity_mg[places], motion.moving[places], motion.posture_deg[places]
        for row in zip(*(column.tolist() for column in (*columns, *frames.gravity_g[:, places])), strict=True):
            yield motion.name, *row
