"""The viper code outside the chain, with every value checked against a board's word."""

from array import array

import numpy as np
import pytest

from skna.live import payloads
from word_size import load_checked

packing, summary = load_checked("link/packing.py", 32), load_checked("dsp/summary.py", 32)


@pytest.mark.parametrize("top", [0, 5, 4000, 100 * (2**17 - 1)])
@pytest.mark.parametrize("blocks", [1, 10])
def test_a_summary_is_numpys(top, blocks):
    sums = np.random.default_rng(0).choice([0, top // 3, top], (blocks, 2, 5))
    second, out = summary.Summary(1), bytearray(29)
    for block in sums:
        second.add(array("i", block.ravel()), bytearray(1))
    second.end_second([7, -1], 8)
    packing.pack_flagged(out, 10, second.flags, 1, second.values, 6)
    _, _, (flags,), (values,) = payloads.summary(bytes(out), 1)
    expected = [sums[:, 0].mean(), sums[:, 0].std(), sums[:, 0].max(), sums[:, 1].mean()]
    assert values[:4] == pytest.approx(expected, rel=5e-4, abs=0.6)
    assert (flags, *values[4:]) == ((0, 7, 0xFFFFFF) if blocks == 10 else (8, 0xFFFFFF, 0xFFFFFF))
