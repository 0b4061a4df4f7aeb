"""What is left of hum and muscle in a segment, after the notches and outside the flagged time."""

import numpy as np
import pytest

from nerve_support import analysed, heart, index, real_muscle, white

SEGMENTS = [("rest", 1, 11), ("task", 13, 23)]


@pytest.fixture(scope="module")
def resting(data):
    return heart(data, 24, lead="ii")[0] + white(2, 24_000, 1000)


@pytest.mark.parametrize("amplitude_uv", [0, 0.7, 3])
def test_the_share_of_a_line_that_comes_only_with_the_task_is_its_share_of_the_power(resting, amplitude_uv):
    times_s = np.arange(24_000) / 1000
    result = analysed(resting + amplitude_uv * np.sin(2 * np.pi * 350.3 * times_s) * (times_s > 12), segments=SEGMENTS)
    line, noise = amplitude_uv**2 / 2, 2**2 * (480 - 250) / 500
    shares = [index(result, "iskna", "line_share", segment)[0] for segment in (1, 2)]
    # The fit of only 30 beats takes a little of the line out of the task, and puts it into the rest.
    assert shares == pytest.approx([0, line / (line + noise)], rel=0.08, abs=0.025)


def test_the_quiet_level_leaves_a_flagged_episode_out(resting, data):
    x = resting.copy()
    x[15_000:19_000] += 20 * real_muscle(data)[:4000]
    result = analysed(x, segments=SEGMENTS)
    at_rest = index(result, "muscle", "level", 1)[0]
    assert index(result, "muscle", "level", 2)[0] > 3 * at_rest
    assert index(result, "muscle", "quiet_level", 2)[0] == pytest.approx(at_rest, rel=0.15)
