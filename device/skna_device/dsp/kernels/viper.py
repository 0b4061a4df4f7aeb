"""The kernels in viper, for any MicroPython with a native emitter.

Viper's words have 32 bits on a board and 64 on the unix port. The two agree here because no value leaves
31 bits and a sign, and every signed load is extended by hand. A wide sum is two limbs of 30 bits, low first.
"""

# Viper casts buffers to pointers at each call, and has no annotation for a function without a result.
# mypy: disable-error-code="arg-type, no-untyped-def"
# ruff: noqa: ANN202

from array import array

import micropython
from micropython import const

from skna_device.dsp import kernels as k

_LIMB = const(0x3FFFFFFF)
_HALF = const(0x7FFF)

# Wide working values of `mobility`: the totals lie as they do in a second's sums, and the rest follow.
_SPARE = const(6)
_work = array("i", range(8))


@micropython.viper
def _cut(state: ptr32, x: ptr16):
    """Shift the filtered samples right until they fit 16 bits."""
    samples = int(k.PRE_SAMPLES)
    count = state[int(k.PRE_KEEP)] + state[int(k.PRE_BLOCK)] - 1
    peak = 0
    for i in range(count):
        value = state[samples + i] & _LIMB
        peak |= value ^ _LIMB if value >> 29 else value
    shift = 0
    while peak >> shift > _HALF:
        shift += 1
    for i in range(count):
        x[i] = state[samples + i] >> shift  # only bits under 30 get here, so the sign needs no extending
    x[count] = shift


@micropython.viper
def prefilter(state_buffer: object, frames: ptr8, start: int, x: object) -> int:
    state = ptr32(state_buffer)
    block = state[int(k.PRE_BLOCK)]
    keep = state[int(k.PRE_KEEP)]
    stride = state[int(k.PRE_STRIDE)]
    scale = state[int(k.PRE_SCALE)]
    middle = ((state[int(k.PRE_HUM_TAP)] & 0xFFFF) ^ 0x8000) - 0x8000
    wide = block > int(k.NARROW_BLOCK)
    reach = int(k.WIDE_REACH) if wide else int(k.REACH)
    outer = 1 << (int(k.WIDE_HUM_BITS) if wide else int(k.HUM_BITS))
    limit = 1 << ((int(k.WIDE_DIFFERENCE_BITS) if wide else int(k.DIFFERENCE_BITS)) - 1)
    span = 2 * reach + 1
    priming = state[int(k.PRE_FRESH)] * 4 * reach
    state[int(k.PRE_FRESH)] = 0
    # The history: a place, two sums, and a ring of each stage's input. Offsets keep all of it from being negative.
    history = int(k.PRE_HISTORY)
    oldest = state[history]
    code_sum = state[history + 1]
    diff_sum = state[history + 2]
    codes = history + 3
    diffs = codes + span
    samples = int(k.PRE_SAMPLES)
    for i in range(keep - 1):
        state[samples + i] = state[samples + i + block]
    clipped = 0
    for i in range(block):
        code = ((frames[start] << 16) | (frames[start + 1] << 8) | frames[start + 2]) ^ 0x800000
        start += stride
        if code == 0 or code == 0xFFFFFF:
            clipped = 1
        centre = oldest - reach if oldest >= reach else oldest + reach + 1
        code_sum += code - state[codes + oldest]
        state[codes + oldest] = code
        diff = code_sum - span * state[codes + centre]
        if diff < limit and diff + limit >= 0:  # or else it is out of range already, and scaled it might wrap
            diff *= scale
        if diff >= limit or diff + limit < 0:
            diff = limit - 1 if diff > 0 else 0 - limit
            if i >= priming:
                clipped = 1
        diff_sum += diff + limit - state[diffs + oldest]
        state[diffs + oldest] = diff + limit
        value = outer * (diff_sum - span * limit) + (middle - outer) * (state[diffs + centre] - limit)
        state[samples + keep - 1 + i] = value if i >= priming else 0
        oldest = oldest + 1 if oldest < 2 * reach else 0
    state[history] = oldest
    state[history + 1] = code_sum
    state[history + 2] = diff_sum
    _cut(state_buffer, x)
    return clipped


@micropython.viper
def _fir(bank: ptr16, x: ptr16, number: int):
    """Filter `number` of the bank, folded about its middle tap. The output is stored with 0x8000 added."""
    taps = bank[int(k.BANK_TAPS)]
    block = bank[int(k.BANK_BLOCK)]
    first = int(k.BANK_HEADER) + number * taps + 1
    middle = first + (taps >> 1) - 1
    out = int(k.BANK_HEADER) + bank[int(k.BANK_FILTERS)] * taps + number * block
    for i in range(block):
        old = i + 1
        new = i + taps - 1
        tap = first
        acc = 0
        if number:  # Q is antisymmetric
            while tap < middle:
                acc += ((bank[tap] ^ 0x8000) - 0x8000) * ((x[old] ^ 0x8000) - (x[new] ^ 0x8000))
                tap += 1
                old += 1
                new -= 1
        else:
            while tap < middle:
                acc += ((bank[tap] ^ 0x8000) - 0x8000) * ((x[old] ^ 0x8000) + (x[new] ^ 0x8000) - 0x10000)
                tap += 1
                old += 1
                new -= 1
            acc += ((bank[tap] ^ 0x8000) - 0x8000) * ((x[old] ^ 0x8000) - 0x8000)
        bank[out + i] = (acc >> 15) + 0x8000  # the profile proves that this fits


@micropython.viper
def _twice_root(a: int, b: int) -> int:
    """2 * sqrt(a + b), rounded to the nearest. The sum is made here, as it may outgrow a small integer."""
    square = a + b
    root = 0
    rest = 0
    shift = 30
    while shift >= -2:
        rest <<= 2
        if shift >= 0:
            rest |= (square >> shift) & 3
        root <<= 1
        if rest > 2 * root:
            rest -= 2 * root + 1
            root += 1
        shift -= 2
    return root + 1 if rest > root else root


@micropython.viper
def _add_product(sums: ptr32, at: int, a: int, b: int):
    """Add a * b, each under 2^30, to the wide sum at `at`."""
    cross = (a >> 15) * (b & _HALF) + (a & _HALF) * (b >> 15)
    low = sums[at] + (a & _HALF) * (b & _HALF)
    high = sums[at + 1] + (a >> 15) * (b >> 15) + (cross >> 15) + (low >> 30)
    low = (low & _LIMB) + ((cross & _HALF) << 15)
    sums[at] = low & _LIMB
    sums[at + 1] = high + (low >> 30)


@micropython.viper
def envelope(bank_buffer: object, x: object, state_buffer: object, out: ptr32) -> int:
    bank = ptr16(bank_buffer)
    state = ptr32(state_buffer)
    taps = bank[int(k.BANK_TAPS)]
    block = bank[int(k.BANK_BLOCK)]
    filters = bank[int(k.BANK_FILTERS)]
    for number in range(filters):
        _fir(bank_buffer, x, number)
    real_at = int(k.BANK_HEADER) + filters * taps
    imag_at = real_at + block
    factor = bank[int(k.BANK_FACTOR)]
    shift = int(k.FACTOR_BITS) - 1 - ptr16(x)[taps + block - 1]  # all but the last bit, which is rounded
    limit = (1 << (int(k.WIDE_MAGNITUDE_BITS) if block > int(k.NARROW_BLOCK) else int(k.MAGNITUDE_BITS))) - 1
    window = int(k.ENV_WINDOW)
    half_words = ptr16(state_buffer)
    y2_at = int(k.ENV_SECONDS) + int(k.SECOND_Y2)
    dy2_at = int(k.ENV_SECONDS) + int(k.SECOND_DY2)
    row = state[int(k.ENV_OUT)]
    y = state[int(k.ENV_SUM)]
    clipped = 0
    i = 0
    while i < block:
        total = 0
        row_end = i + bank[int(k.BANK_HOP)]
        while i < row_end:
            real = bank[real_at + i] - 0x8000
            if filters == 1:
                magnitude = 2 * real + 1 if real >= 0 else -1 - 2 * real
            else:
                imag = bank[imag_at + i] - 0x8000
                magnitude = int(_twice_root(real * real, imag * imag))
            magnitude = (((magnitude * factor) >> shift) + 1) >> 1
            if magnitude > limit:
                magnitude = limit
                clipped = 1
            if block > int(k.NARROW_BLOCK):
                rise = magnitude - half_words[2 * window + i]
                half_words[2 * window + i] = magnitude
            else:
                rise = magnitude - state[window + i]
                state[window + i] = magnitude
            y += rise
            total += y
            if rise < 0:
                rise = 0 - rise
            _add_product(state_buffer, y2_at, y, y)
            _add_product(state_buffer, dy2_at, rise, rise)
            i += 1
        _add_product(state_buffer, int(k.ENV_SECONDS) + int(k.SECOND_Y), total, 1)
        out[row] = y
        row += 1
    state[int(k.ENV_SUM)] = y
    return clipped


@micropython.viper
def _centre(squares: int, low: int, high: int, samples: int) -> int:
    """Take sum^2 / samples from the wide sum of squares, and scale what is left into [2^28, 2^30).

    Return the power of 4 that was divided out. The scaled value stays in the low limb, and may be zero.
    The two terms may pass 60 bits, but their difference cannot, so both are kept modulo 2^60.
    """
    work = ptr32(_work)
    upper = (high << 15) | (low >> 15)
    lower = ((upper % samples) << 15) | (low & _HALF)
    mean = ((upper // samples) << 15) + lower // samples
    rest = lower % samples
    # sum^2 / samples = mean * sum + mean * rest + rest^2 / samples
    work[_SPARE] = rest * rest // samples
    work[_SPARE + 1] = ((((mean >> 15) * high & _HALF) << 15) + (mean & _HALF) * high) & _LIMB
    _add_product(_work, _SPARE, mean, low)
    _add_product(_work, _SPARE, mean, rest)
    low = work[squares] - work[_SPARE]
    high = (work[squares + 1] - work[_SPARE + 1] + (low >> 30)) & _LIMB
    low &= _LIMB
    power = 0
    while high:
        low = (low >> 2) | ((high & 3) << 28)
        high >>= 2
        power += 1
    while low > 0 and low < 0x10000000:
        low <<= 2
        power -= 1
    work[squares] = low
    return power


@micropython.viper
def mobility(state: ptr32, samples: int) -> int:
    work = ptr32(_work)
    newest = int(k.ENV_SECONDS)
    words = int(k.SECOND_WORDS)
    end = int(k.ENV_WINDOW)
    began = int(k.SECOND_START)
    y = state[int(k.ENV_SUM)]
    rise = y - state[end - words + began]
    for pair in range(3):
        low = 0
        high = 0
        at = newest + 2 * pair
        while at < end:
            low += state[at]
            high = (high + state[at + 1] + (low >> 30)) & _LIMB
            low &= _LIMB
            at += words
        work[2 * pair] = low
        work[2 * pair + 1] = high
    at = end - 1
    while at >= newest:
        state[at] = state[at - words] if at >= newest + words else 0
        at -= 1
    state[newest + began] = y

    total = int(k.SECOND_Y)
    power = int(_centre(k.SECOND_DY2, rise if rise > 0 else 0 - rise, 0, samples))
    power -= int(_centre(k.SECOND_Y2, work[total], work[total + 1], samples))
    spread = int(_twice_root(work[int(k.SECOND_Y2)], 0))
    if spread == 0:
        return int(k.NO_MOBILITY)
    ratio = (int(_twice_root(work[int(k.SECOND_DY2)], 0)) << 14) // spread
    shift = power + int(k.MOBILITY_BITS) - 14
    if shift < 0:
        return ratio >> (0 - shift) if shift > -20 else 0
    ratio <<= shift if shift < 9 else 9
    return ratio if ratio < int(k.MAX_MOBILITY) else int(k.MAX_MOBILITY)
