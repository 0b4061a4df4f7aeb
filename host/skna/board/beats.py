"""Run the board's own beat detector over codes held on the host."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from skna.board.converter import Codes
from skna.board.runner import STATUS_BYTES, pack_frames
from skna_device.dsp.beats import NO_BEAT, Detector


def run_detector(codes: Codes, rate_hz: int, gain: int, kernels: Any) -> NDArray[np.intp]:
    """The samples of one channel at which it finds beats."""
    frames, frame_bytes, block = pack_frames(codes[:, None]), STATUS_BYTES + 3, rate_hz // 10
    detector = Detector(kernels, rate_hz, gain, STATUS_BYTES, frame_bytes)
    results = (
        (first, detector.process(frames, first * frame_bytes)) for first in range(0, len(codes) - block + 1, block)
    )
    return np.array([first + block - ago for first, ago in results if ago != NO_BEAT], np.intp)
