"""Which sample an interrupt belongs to.

Frames have no counter, and masked interrupts collapse into one, so only time can reveal a loss. The converter's
clock is up to 2.5 % off, which is 2 samples in 80: its period is measured as the run goes.
"""

from array import array

from skna_device.compat import const, micropython, ptr32, time

TICKS_MASK = const(0x3FFFFFFF)  # ticks_us wraps here on every board
_FRACTION = const(10)
_SPAN = const(4096)  # periods over which the period is measured, once the run is that old

SAMPLE = const(0)  # that of the newest interrupt; -1 before the first
LATE_US = const(1)  # how long after its sample was ready that interrupt came
PERIOD = const(2)  # µs, with _FRACTION bits
_ANCHOR = const(3)  # a sample,
_ANCHOR_US = const(4)  # and when it was ready
_BASE = const(5)  # the same, for the start of the measurement
_BASE_US = const(6)
_NEXT_SPAN = const(7)
_LAST_US = const(8)
FIRST_US = const(9)


def new_clock(rate_hz: int) -> "array[int]":
    return array("i", (-1, 0, (1_000_000 // rate_hz) << _FRACTION, 0, 0, 0, 0, 16, 0, 0))


@micropython.viper
def advance(clock: ptr32, now_us: int, first: int) -> int:
    """Place an interrupt, and return how many samples it lies after the last one."""
    if first:
        clock[SAMPLE] = 0
        clock[_ANCHOR_US] = now_us
        clock[_BASE_US] = now_us
        clock[_LAST_US] = now_us
        clock[FIRST_US] = now_us
        return 1
    period = clock[PERIOD]
    whole_us = period >> _FRACTION
    # Two interrupts a period apart are both on time: what delays one seldom delays the next as much.
    jitter = ((now_us - clock[_LAST_US]) & TICKS_MASK) - whole_us
    slack = whole_us >> 4
    on_time = jitter < slack and jitter + slack > 0
    clock[_LAST_US] = now_us

    sample = clock[_ANCHOR]
    elapsed = (now_us - clock[_ANCHOR_US]) & TICKS_MASK
    while elapsed >= period >> 2:  # 256 periods at a time, so that the products below fit a word
        elapsed -= period >> 2
        sample += 256
    # One that is not on time can only be late, but for the error of the estimate.
    steps = ((elapsed + (whole_us >> 1 if on_time else 2 * slack)) << _FRACTION) // period
    late = elapsed - ((steps * period) >> _FRACTION)
    sample += steps
    moved = sample - clock[SAMPLE]
    if moved < 0:
        return -1
    clock[SAMPLE] = sample
    if on_time:
        late = late - slack if late > slack else 0  # the anchor follows a later time only slowly
        clock[_ANCHOR] = sample
        clock[_ANCHOR_US] = (now_us - late) & TICKS_MASK
        span = sample - clock[_BASE]
        if late == 0 and span >= clock[_NEXT_SPAN]:
            took = (now_us - clock[_BASE_US]) & TICKS_MASK
            clock[PERIOD] = ((took // span) << _FRACTION) + ((took % span) << _FRACTION) // span
            if span < _SPAN:
                clock[_NEXT_SPAN] = 2 * span if 2 * span < _SPAN else _SPAN
            else:
                clock[_BASE] = sample
                clock[_BASE_US] = now_us
    clock[LATE_US] = late if late > 0 else 0
    return moved


def ready_us(clock: "array[int]", sample: int) -> int:
    """The ticks at which a sample within minutes of now was ready."""
    while True:
        anchor = clock[_ANCHOR]
        anchor_us, period = clock[_ANCHOR_US], clock[PERIOD]
        if anchor == clock[_ANCHOR]:  # else the interrupt came between
            steps = sample - anchor
            return time.ticks_add(anchor_us, steps * (period >> _FRACTION) + (steps * (period & 1023) >> _FRACTION))


def position(clock: "array[int]", ticks_us: int) -> "tuple[int, int]":
    """A time within minutes of now, as a sample and 65536ths of a period. Negative before the first sample."""
    sample = clock[SAMPLE]
    if sample < 0:
        return -1, 0
    since_us = time.ticks_diff(ticks_us, ready_us(clock, sample))
    fine = (sample << 16) + (since_us << 16 + _FRACTION) // clock[PERIOD]
    return fine >> 16, fine & 0xFFFF


class Stopwatch:
    """The µs since a run's first sample, by the board's crystal, in two words of 24 bits so that neither allocates."""

    def __init__(self, clock: "array[int]") -> None:
        self.words = array("i", (0, 0))  # low, high
        self._clock = clock
        self._at_us = -1

    def move_to(self, ticks_us: int) -> bool:
        """To a time within minutes of the last. Return False before the first sample."""
        if self._clock[SAMPLE] < 0:
            return False
        words = self.words
        low = words[0] + time.ticks_diff(ticks_us, self._clock[FIRST_US] if self._at_us < 0 else self._at_us)
        words[0] = low & 0xFFFFFF
        words[1] += low >> 24
        self._at_us = ticks_us
        return True

    def microseconds(self) -> int:
        return max((self.words[1] << 24) + self.words[0], 0)
