"""Which sample a record holds, and when that sample was ready.

Frames have no counter, and masked interrupts collapse into one, so only time can reveal a loss. A stamp can be late
but never early, so the clock follows the earliest stamps: at once to an earlier one, and only slowly to a later.
The converter's oscillator is up to 2.5 % off, which is 2 samples in 80, so its period is measured as the run goes.
"""

from array import array

from skna_device.compat import const, micropython, ptr32, time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from skna_device.capture.ring import Ring

LOOKAHEAD = const(32)
_TICKS_MASK = const(0x3FFFFFFF)  # ticks_us wraps here on every board
_FRACTION = const(10)
_LONGEST_SPAN = const(4096)  # periods over which the period is measured, once the run is that old

# A clock is an array of these. Those marked * are µs with _FRACTION bits.
SAMPLE = const(0)  # the newest that was placed, or -1
STAMP_US = const(1)  # its stamp
_LATE = const(2)  # * and how long before that it was ready
_PERIOD = const(3)  # *
_DOUBT = const(4)  # * how wrong the period may be
_DEADLINE = const(5)  # * a read that ends later than this may hold the next sample
_STRIDE = const(6)  # the words in a record
FIRST_US = const(7)  # when sample 0 was ready; -1 until then
_BASE = const(8)  # the sample at which the measurement of the period began,
_BASE_US = const(9)  # and when it was ready
_SPAN = const(10)  # after which it ends; 0 before the first


def new_clock(rate_hz: int, record_words: int, unstamped_us: int) -> "array[int]":
    """The quickest interrupt's delay cannot be seen, so the deadline leaves a quarter of the period for it."""
    period = (1_000_000 // rate_hz) << _FRACTION
    deadline = 3 * period // 4 - (unstamped_us << _FRACTION)
    return array("i", (-1, 0, 0, period, period // 16, deadline, record_words, -1, -1, 0, 0))


def begin(clock: "array[int]", first_us: int) -> None:
    clock[FIRST_US] = first_us
    clock[STAMP_US] = clock[_BASE_US] = time.ticks_add(first_us, -(clock[_PERIOD] >> _FRACTION))


def follow(clock: "array[int]", records: "Any", first: int, count: int) -> int:
    """Return how many records in a row hold the next samples. If not all, the clock must be locked again."""
    placed = _follow(records, first, count, clock)
    if clock[SAMPLE] - clock[_BASE] >= clock[_SPAN]:
        _measure(clock)
    return placed


@micropython.viper
def _follow(records: ptr32, at: int, count: int, clock: ptr32) -> int:
    """Viper keeps its first three variables in registers."""
    stride = clock[_STRIDE]
    at *= stride
    period = clock[_PERIOD]
    doubt = clock[_DOUBT]
    deadline = clock[_DEADLINE]
    late = clock[_LATE]
    last_us = clock[STAMP_US]
    longest_us = period >> _FRACTION - 1
    earliest = 0 - (period >> 1)
    placed = 0
    while placed < count:
        step_us = (records[at] - last_us) & _TICKS_MASK
        if step_us > longest_us:
            break
        behind = late + (step_us << _FRACTION) - period
        if behind < earliest or behind + ((records[at + 1] & 0xFF) << _FRACTION + 3) > deadline:
            break
        late = behind - doubt if behind > doubt else 0
        last_us += step_us
        at += stride
        placed += 1
    clock[SAMPLE] = ((clock[SAMPLE] + 1) & _TICKS_MASK) + placed - 1  # a 64-bit viper would load -1 as positive
    clock[STAMP_US] = last_us & _TICKS_MASK
    clock[_LATE] = late
    return placed


def _measure(clock: "array[int]") -> None:
    span = clock[SAMPLE] - clock[_BASE]
    took_us = time.ticks_diff(ready_us(clock, clock[SAMPLE]), clock[_BASE_US])
    _set_period(clock, took_us, span)
    clock[_BASE] = clock[SAMPLE]
    clock[_BASE_US] = time.ticks_add(clock[_BASE_US], took_us)


def _set_period(clock: "array[int]", took_us: int, span: int) -> None:
    clock[_PERIOD] = (took_us // span << _FRACTION) + (took_us % span << _FRACTION) // span
    clock[_DOUBT] = clock[_PERIOD] // min(2 * span, 1024)  # never under 0.1 %, since it moves with temperature
    clock[_SPAN] = min(2 * span, _LONGEST_SPAN)


def knows_phase(clock: "array[int]", stamp_us: int) -> bool:
    """Whether the gap before a record is so short that the clock is still sure to a sixteenth of a period."""
    return clock[SAMPLE] >= 0 and _gap(clock, stamp_us) <= clock[_PERIOD] // clock[_DOUBT] // 16


def _gap(clock: "array[int]", stamp_us: int) -> int:
    return time.ticks_diff(stamp_us, clock[STAMP_US]) // (clock[_PERIOD] >> _FRACTION) + 1


def resume(clock: "array[int]", stamp_us: int) -> bool:
    """Lock at a record by the phase that is known, unless it is too late."""
    period_us = clock[_PERIOD] >> _FRACTION
    doubt_us = _gap(clock, stamp_us) * clock[_DOUBT] >> _FRACTION
    sample = _nearest(clock, time.ticks_add(stamp_us, doubt_us - period_us // 2))
    late_us = time.ticks_diff(stamp_us, ready_us(clock, sample)) - doubt_us
    return _lock(clock, sample, stamp_us, max(late_us, 0) << _FRACTION)


def acquire(clock: "array[int]", ring: "Ring") -> bool:
    """Lock at the ring's next record, if the LOOKAHEAD after it keep the converter's pace, and so show its phase."""
    stamp_us, last_us = ring.stamp(0), ring.stamp(LOOKAHEAD)
    late = _lateness(clock, ring.words, ring.next, ring.records)
    if late < 0 or not ring.intact():
        return False
    if not clock[_SPAN]:
        _set_period(clock, time.ticks_diff(last_us, stamp_us), LOOKAHEAD)
    was_ready_us = time.ticks_add(stamp_us, -(late >> _FRACTION))
    sample = _nearest(clock, was_ready_us)
    if sample - clock[SAMPLE] > clock[_PERIOD] // clock[_DOUBT] // 4:  # too unsure a count to measure the period by
        clock[_BASE] = sample
        clock[_BASE_US] = was_ready_us
    return _lock(clock, sample, stamp_us, late)


@micropython.viper
def _lateness(clock: ptr32, ring: ptr32, index: int, records: int) -> int:
    """Of a record; or -1 if any of them is over 3/8 of a period out of step."""
    period = clock[_PERIOD]
    limit = 3 * period >> 3
    late = 0  # of each in turn, by those before it
    ahead = 0  # and how much earlier than the first it was, at least
    first_late = 0
    for _ in range(LOOKAHEAD):
        last_us = ring[index * clock[_STRIDE]]
        index = (index + 1) % records
        step_us = (ring[index * clock[_STRIDE]] - last_us) & _TICKS_MASK
        if step_us > period >> _FRACTION - 1:
            return -1
        late += (step_us << _FRACTION) - period
        ahead += period - clock[_DOUBT] - (step_us << _FRACTION)
        if late > limit or late + limit < 0 or ahead > limit:
            return -1
        late = late - clock[_DOUBT] if late > clock[_DOUBT] else 0
        if ahead > first_late:
            first_late = ahead
    return first_late


def _nearest(clock: "array[int]", ticks_us: int) -> int:
    period_us = clock[_PERIOD] >> _FRACTION
    sample = clock[SAMPLE]
    for _ in range(3):  # each step mends the last one's rounding; one exact division would need long integers
        sample += (time.ticks_diff(ticks_us, ready_us(clock, sample)) + period_us // 2) // period_us
    return sample


def _lock(clock: "array[int]", sample: int, stamp_us: int, late: int) -> bool:
    """So that `follow` takes the record next, as that sample."""
    if sample <= clock[SAMPLE] or late > clock[_DEADLINE]:
        return False
    clock[SAMPLE] = sample - 1
    clock[STAMP_US] = time.ticks_add(stamp_us, -(clock[_PERIOD] >> _FRACTION))
    clock[_LATE] = late
    return True


def ready_us(clock: "array[int]", sample: int) -> int:
    """The ticks at which a sample within minutes of the newest was ready."""
    steps = sample - clock[SAMPLE]
    fine = steps * (clock[_PERIOD] & 1023) - clock[_LATE]
    return time.ticks_add(clock[STAMP_US], steps * (clock[_PERIOD] >> _FRACTION) + (fine >> _FRACTION))


def position(clock: "array[int]", ticks_us: int) -> "tuple[int, int]":
    if clock[FIRST_US] < 0:
        return -1, 0
    sample = clock[SAMPLE]
    since_us = time.ticks_diff(ticks_us, ready_us(clock, sample))
    fine = (sample << 16) + (since_us << 16 + _FRACTION) // clock[_PERIOD]
    return fine >> 16, fine & 0xFFFF


class Stopwatch:
    """The µs since a run's first sample, by the board's crystal, in two words of 24 bits so that neither allocates."""

    def __init__(self, clock: "array[int]") -> None:
        self.words = array("i", (0, 0))  # low, high
        self._clock = clock
        self._at_us = -1

    def move_to(self, ticks_us: int) -> bool:
        """To a time within minutes of the last. Return False before the first sample."""
        if self._clock[FIRST_US] < 0:
            return False
        words = self.words
        low = words[0] + time.ticks_diff(ticks_us, self._clock[FIRST_US] if self._at_us < 0 else self._at_us)
        words[0] = low & 0xFFFFFF
        words[1] += low >> 24
        self._at_us = ticks_us
        return True
