"""What makes a profile's notches safe to run. Only a profile that has some imports this.

A notch is [frequency in mHz, width in mHz, g, c], with g and c in q30. Its section is
(g - 2c/z + g/z²) / (1 - 2c/z + (2g - 1)/z²), whose gain is at most 1 however g and c were rounded.
"""

import math

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

ONE = 1 << 30
MAX_NOTCHES = 8
MIN_WIDTH_MHZ = 200
MAX_WIDTH_MHZ = 20_000
_TOLERANCE = 1e-5  # a board's floats have 24 bits


def fault(notches: "Any", rate_hz: int) -> "str | None":
    """Why the kernels cannot run these, if they cannot."""
    if not isinstance(notches, list) or not 1 <= len(notches) <= MAX_NOTCHES:
        return "has no list of 1 to %d notches under 'notches'" % MAX_NOTCHES
    taken_to = 0  # twice the upper edge of the last notch
    for notch in notches:
        if not isinstance(notch, list) or len(notch) != 4 or not all(type(item) is int for item in notch):
            return "has a notch that is not four whole numbers"
        frequency, width, g, c = notch
        # The poles have the radius sqrt(2g - 1) and the real part c.
        if g >= ONE or abs(c) >= g:
            return "has an unstable notch"
        # Poles that are this far from the real axis keep the impulse response's absolute sum under 1 + sqrt(8).
        if (2 * g - ONE) * ONE - c * c < (ONE - g) ** 2:
            return "has a notch that could overflow"
        if not (MIN_WIDTH_MHZ <= width <= MAX_WIDTH_MHZ and 0 < frequency < 500 * rate_hz):
            return "has a notch out of range"
        # Poles that nearly coincide would ring for longer than the flags last.
        if 2 * frequency - width < taken_to:
            return "has notches that overlap or are out of order"
        taken_to = 2 * frequency + width
        radians_per_mhz = math.pi / (500 * rate_hz)
        errors = c / g - math.cos(frequency * radians_per_mhz), (ONE - g) / g - math.tan(width * radians_per_mhz / 2)
        if max(map(abs, errors)) > _TOLERANCE:
            return "has a notch that is not where it says"
    return None
