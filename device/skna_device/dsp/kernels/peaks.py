"""The kernel behind the beat detector: its contract, and its viper form, which also runs on CPython.

`peaks(state, frames, start)` takes a block of one channel, as `prefilter` does. It makes bins of 10 ms through three
running sums, so that the harmonics of hum do not fold into the band. It band-passes the bins (9 to 19 Hz, with zeros
for both kinds of hum), and sums the result's size over 90 ms. It returns the height of a peak of that sum, once 200 ms
have passed with no higher one; else 0.

A peak is timed in that band, by a parabola through three bins. The highest sample would be one on a crest of the hum.

The viper form keeps the rules of `viper.py`.
"""

from skna_device.compat import const, micropython, ptr8, ptr32

# State, array("i"). All but the first four start at 0.
PEAK_HOP = const(0)  # samples in a bin: 5, 10 or 40
PEAK_STRIDE = const(1)  # bytes in a frame
PEAK_SCALE = const(2)  # 24 / gain
PEAK_FRESH = const(3)
PEAK_BIN = const(4)  # the newest place in the rings
PEAK_CARRY = const(5)  # a bin reaches over 30 ms. Two words: what the next one has so far, and the one after it
PEAK_SUM = const(7)
PEAK_RISING = const(8)
PEAK_AGE = const(9)  # of the best peak, in bins
PEAK_LOW = const(10)  # the least sum in this block
PEAK_RIVAL = const(11)  # the highest peak that gave way to another, though it lay apart from it. The caller clears it
# A peak is five words: its height; then, up and down, the size of its deflection and the samples since that.
PEAK_BEST = const(12)
PEAK_FOUND = const(17)  # the one that was returned, as at the end of the block
PEAK_UP = const(1)
PEAK_DOWN = const(3)
PEAK_RING = const(16)
PEAK_MEANS = const(22)
PEAK_CURVES = const(38)
PEAK_BAND = const(54)  # 6 bins, less half a sample, behind the end of its own bin
PEAK_WORDS = const(70)

PEAK_BINS = const(10)
PEAK_MOST_STEPS = const(
    10
)  # of the running sums in a bin. More would wrap, so at 4 kHz a step is the mean of 4 samples
PEAK_SUMMED = const(9)
PEAK_APART = const(12)
PEAK_WAIT = const(20)
PEAK_CURVE_BITS = const(21)


@micropython.viper
def _signed(state: ptr32, ring: int, age: int) -> int:
    return ((state[ring + ((state[PEAK_BIN] - age) & 15)] & 0x3FFFFFFF) ^ 0x20000000) - 0x20000000


@micropython.viper
def _deflection(state: ptr32, sign: int, at: int) -> int:
    """Among the bins of the sum that has just peaked. Store its size and its time in the two words `at`."""
    hop = state[PEAK_HOP]
    now = state[PEAK_BIN]
    top = 0
    top_age = 1
    for age in range(1, PEAK_SUMMED + 1):
        value = sign * (((state[PEAK_BAND + ((now - age) & 15)] & 0x3FFFFFFF) ^ 0x20000000) - 0x20000000)
        if value > top:
            top = value
            top_age = age
    after = ((state[PEAK_BAND + ((now - top_age + 1) & 15)] & 0x3FFFFFFF) ^ 0x20000000) - 0x20000000
    before = ((state[PEAK_BAND + ((now - top_age - 1) & 15)] & 0x3FFFFFFF) ^ 0x20000000) - 0x20000000
    later = (top - sign * after) >> 2
    bend = later + ((top - sign * before) >> 2)
    # In half samples. The crest lies later ÷ bend of a bin before the later edge of its own; viper cannot divide.
    halves = (2 * top_age + 11) * hop
    rest = 2 * hop * later
    for _ in range(2 * hop):
        if rest >= bend and bend > 0:
            rest -= bend
            halves += 1
    state[at] = top
    state[at + 1] = halves >> 1
    return 0


@micropython.viper
def _read_bin(state: ptr32, frames: ptr8, at: int) -> int:
    group_bits = 2 if state[PEAK_HOP] > PEAK_MOST_STEPS else 0
    hop = state[PEAK_HOP] >> group_bits
    once = 0
    twice = 0
    thrice = 0
    for _ in range(hop):
        group = 0
        for _sample in range(1 << group_bits):
            group += (((frames[at] << 16) | (frames[at + 1] << 8) | frames[at + 2]) ^ 0x800000) - 0x800000
            at += state[PEAK_STRIDE]
        once += group >> (5 + group_bits)
        twice += once
        thrice += twice
    # These samples' share of this bin is `thrice`; then come their shares of the next two.
    second = hop * twice + (hop * (hop + 1) >> 1) * once - 2 * thrice
    third = hop * hop * once - second - thrice
    carried = ((state[PEAK_CARRY] & 0x3FFFFFFF) ^ 0x20000000) - 0x20000000
    earlier = ((state[PEAK_CARRY + 1] & 0x3FFFFFFF) ^ 0x20000000) - 0x20000000
    if state[PEAK_FRESH]:
        carried = second + third
        earlier = third
    mean = ((thrice + carried) >> (5 if hop == 10 else 2)) * state[PEAK_SCALE] >> 4
    now = (state[PEAK_BIN] + 1) & 15
    for i in range(PEAK_RING if state[PEAK_FRESH] else 1):
        state[PEAK_MEANS + ((now + i) & 15)] = mean
    state[PEAK_FRESH] = 0
    state[PEAK_BIN] = now
    state[PEAK_CARRY] = second + earlier
    state[PEAK_CARRY + 1] = third
    return at


def _crest(state: "ptr32", height: int) -> None:
    best = state[PEAK_BEST]
    if state[PEAK_AGE] >= PEAK_APART:
        state[PEAK_RIVAL] = max(state[PEAK_RIVAL], min(height, best))
    if height > best:
        state[PEAK_BEST], state[PEAK_AGE] = height, 0
        _deflection(state, 1, PEAK_BEST + PEAK_UP)
        _deflection(state, -1, PEAK_BEST + PEAK_DOWN)


def peaks(state: "ptr32", frames: bytearray, start: int) -> int:
    found, hop, limit = 0, state[PEAK_HOP], 1 << PEAK_CURVE_BITS - 1
    for number in range(PEAK_BINS):
        start = _read_bin(state, frames, start)
        now = state[PEAK_BIN]
        curve = 2 * _signed(state, PEAK_MEANS, 3) - _signed(state, PEAK_MEANS, 0) - _signed(state, PEAK_MEANS, 6)
        state[PEAK_CURVES + now] = curve = min(max(curve, -limit), limit - 1)
        inner = _signed(state, PEAK_CURVES, 1) + _signed(state, PEAK_CURVES, 2)
        state[PEAK_BAND + now] = band = 5 * (curve + _signed(state, PEAK_CURVES, 3)) + 13 * inner
        before = state[PEAK_SUM]
        state[PEAK_SUM] = total = before + abs(band) - abs(_signed(state, PEAK_BAND, PEAK_SUMMED))
        state[PEAK_LOW] = min(total, state[PEAK_LOW]) if number else total
        state[PEAK_AGE] += 1
        state[PEAK_BEST + PEAK_UP + 1] += hop
        state[PEAK_BEST + PEAK_DOWN + 1] += hop
        if total < before and state[PEAK_RISING]:
            _crest(state, before)
        state[PEAK_RISING] = int(total >= before)
        if not state[PEAK_BEST]:
            state[PEAK_AGE] = state[PEAK_BEST + PEAK_UP + 1] = state[PEAK_BEST + PEAK_DOWN + 1] = 0
        elif state[PEAK_AGE] == PEAK_WAIT:
            found = state[PEAK_BEST]
            for i in range(5):
                state[PEAK_FOUND + i] = state[PEAK_BEST + i] + (0 if i % 2 or not i else (PEAK_BINS - 1 - number) * hop)
            state[PEAK_BEST] = 0
    return found
