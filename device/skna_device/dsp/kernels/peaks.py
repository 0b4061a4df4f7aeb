"""The kernel behind the beat detector: its contract, and its viper form, which also runs on CPython.

`peaks(state, frames, start)` takes a block of one channel, as `prefilter` does. It sums the codes into bins of 10 ms,
band-passes those (9 to 19 Hz, with zeros for both kinds of hum), and sums the result's size over 90 ms. It returns the
height of a peak of that sum, once 200 ms have passed with no higher one; else 0.

The viper form keeps the rules of `viper.py`.
"""

from skna_device.compat import const, micropython, ptr8, ptr32

# State, array("i"). All but the first four start at 0.
PEAK_HOP = const(0)  # samples in a bin: 10 or 5
PEAK_STRIDE = const(1)  # bytes in a frame
PEAK_SCALE = const(2)  # 24 / gain
PEAK_FRESH = const(3)
PEAK_BIN = const(4)  # the newest place in the rings
PEAK_CARRY = const(5)  # a bin is a triangle over 20 ms, and this is its first half
PEAK_SUM = const(6)
PEAK_RISING = const(7)
PEAK_AGE = const(8)  # of the best peak, in bins
PEAK_LOW = const(9)  # the least sum in this block
# A peak is five words: its height; then, up and down, the size of its deflection and the samples since that.
PEAK_BEST = const(10)
PEAK_FOUND = const(15)  # the one that was returned, as at the end of the block
PEAK_UP = const(1)
PEAK_DOWN = const(3)
PEAK_RING = const(32)
PEAK_MEANS = const(20)
PEAK_CURVES = const(52)
PEAK_SIZES = const(84)
PEAK_HIGHS = const(116)  # a bin's highest value, above four bits for its place
PEAK_LOWS = const(148)
PEAK_WORDS = const(180)

PEAK_BINS = const(10)
PEAK_WAIT = const(20)
PEAK_NEAREST = const(4)  # the complex lies this many bins before the one at which its sum falls,
PEAK_FARTHEST = const(16)  # up to this many
PEAK_CURVE_BITS = const(21)


@micropython.viper
def _locate(state: ptr32, height: int) -> int:
    now = state[PEAK_BIN]
    hop = state[PEAK_HOP]
    base = 0
    for side in range(2):
        ring = PEAK_LOWS if side else PEAK_HIGHS
        best = 0
        best_age = 0
        for age in range(PEAK_NEAREST, PEAK_FARTHEST + 1):
            value = state[ring + ((now - age) & 31)]
            value = ((value & 0x3FFFFFFF) ^ 0x20000000) - 0x20000000
            if age == PEAK_NEAREST or age == PEAK_FARTHEST:
                base += value >> 4
            if age == PEAK_NEAREST or (value < best if side else value > best):
                best = value
                best_age = age
        state[PEAK_BEST + PEAK_UP + 2 * side] = (best >> 4) + 0x1000000
        state[PEAK_BEST + PEAK_UP + 2 * side + 1] = (best_age + 1) * hop - (best & 15)
    base = (base >> 2) + 0x1000000
    state[PEAK_BEST + PEAK_UP] = state[PEAK_BEST + PEAK_UP] - base
    state[PEAK_BEST + PEAK_DOWN] = base - state[PEAK_BEST + PEAK_DOWN]
    state[PEAK_BEST] = height
    state[PEAK_AGE] = 0
    return 0


@micropython.viper
def _signed(state: ptr32, ring: int, age: int) -> int:
    return ((state[ring + ((state[PEAK_BIN] - age) & 31)] & 0x3FFFFFFF) ^ 0x20000000) - 0x20000000


@micropython.viper
def _read_bin(state: ptr32, frames: ptr8, at: int) -> int:
    hop = state[PEAK_HOP]
    total = 0
    rising = 0
    high = 0
    low = 0
    for i in range(hop):
        code = (((frames[at] << 16) | (frames[at + 1] << 8) | frames[at + 2]) ^ 0x800000) - 0x800000
        at += state[PEAK_STRIDE]
        value = (code >> 5) * state[PEAK_SCALE]
        total += value
        rising += (i + 1) * value
        value = (value << 4) + i
        if i == 0 or value > high:
            high = value
        if i == 0 or value < low:
            low = value
    now = (state[PEAK_BIN] + 1) & 31
    carry = rising if state[PEAK_FRESH] else ((state[PEAK_CARRY] & 0x3FFFFFFF) ^ 0x20000000) - 0x20000000
    mean = (carry + hop * total - rising) >> (6 if hop == 10 else 4)
    for i in range(PEAK_RING if state[PEAK_FRESH] else 1):
        state[PEAK_MEANS + ((now + i) & 31)] = mean
        state[PEAK_HIGHS + ((now + i) & 31)] = high
        state[PEAK_LOWS + ((now + i) & 31)] = low
    state[PEAK_FRESH] = 0
    state[PEAK_BIN] = now
    state[PEAK_CARRY] = rising
    return at


def peaks(state: "ptr32", frames: bytearray, start: int) -> int:
    found, hop, limit = 0, state[PEAK_HOP], 1 << PEAK_CURVE_BITS - 1
    for number in range(PEAK_BINS):
        start = _read_bin(state, frames, start)
        now = state[PEAK_BIN]
        curve = 2 * _signed(state, PEAK_MEANS, 3) - _signed(state, PEAK_MEANS, 0) - _signed(state, PEAK_MEANS, 6)
        state[PEAK_CURVES + now] = curve = min(max(curve, -limit), limit - 1)
        inner = _signed(state, PEAK_CURVES, 1) + _signed(state, PEAK_CURVES, 2)
        state[PEAK_SIZES + now] = size = abs(5 * (curve + _signed(state, PEAK_CURVES, 3)) + 13 * inner)
        before = state[PEAK_SUM]
        state[PEAK_SUM] = total = before + size - state[PEAK_SIZES + (now - 9 & 31)]
        state[PEAK_LOW] = min(total, state[PEAK_LOW]) if number else total
        state[PEAK_AGE] += 1
        state[PEAK_BEST + PEAK_UP + 1] += hop
        state[PEAK_BEST + PEAK_DOWN + 1] += hop
        if total < before and state[PEAK_RISING] and before > state[PEAK_BEST]:
            _locate(state, before)
        state[PEAK_RISING] = int(total >= before)
        if not state[PEAK_BEST]:
            state[PEAK_AGE] = state[PEAK_BEST + PEAK_UP + 1] = state[PEAK_BEST + PEAK_DOWN + 1] = 0
        elif state[PEAK_AGE] == PEAK_WAIT:
            found = state[PEAK_BEST]
            for i in range(5):
                state[PEAK_FOUND + i] = state[PEAK_BEST + i] + (0 if i % 2 or not i else (PEAK_BINS - 1 - number) * hop)
            state[PEAK_BEST] = 0
    return found
