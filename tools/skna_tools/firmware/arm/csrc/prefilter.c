/* 24-bit codes to q15: a second difference removes the offset and most of the ECG, two more zeros the hum,
 * and what is left is scaled to fill 16 bits. */
#include "arithmetic.h"

typedef struct {
    int32_t code1, code2, diff1, diff2;
} history;

/* One unaligned load takes the code and the byte ahead of it, which the sign extension then drops. */
INLINE int32_t read_code(const uint8_t *before) {
    uint32_t word;
    __builtin_memcpy(&word, before, 4);
    int32_t code = (int32_t)(__builtin_bswap32(word) << 8) >> 8;
    OPAQUE(code);
    return code;
}

INLINE history advance(history past, int32_t code) {
    OPAQUE(code);
    int32_t diff = SATURATE("ssat", code - 2 * past.code1 + past.code2, DIFFERENCE_BITS);
    return (history){code, past.code1, diff, past.diff1};
}

/* Move the newest samples to the front, and return the OR of their sizes. */
INLINE uint32_t slide(int32_t *samples, uint32_t keep, uint32_t block) {
    uint32_t peak = 0;
    samples[keep + block - 1] = 0; /* the spare one */
#pragma clang loop unroll_count(4)
    for (uint32_t i = 0; i < keep; i += 2) {
        int32_t first = samples[block + i], second = samples[block + i + 1];
        samples[i] = first, samples[i + 1] = second;
        peak |= size_bits(first) | size_bits(second);
    }
    return peak;
}

static __attribute__((noinline)) uint32_t filter(int32_t *state, const uint8_t *before, int32_t *out,
                                                 uint32_t *peak_so_far) {
    const int32_t stride = state[PRE_STRIDE], scale = state[PRE_SCALE], middle = state[PRE_HUM_TAP];
    const int32_t *end = out + state[PRE_BLOCK];
    history past = *(history *)&state[PRE_HISTORY];
    uint32_t clipped = 0, peak = *peak_so_far;
    if (state[PRE_FRESH]) {
        state[PRE_FRESH] = 0;
#pragma clang loop unroll(disable)
        for (int i = 0; i < 4 * REACH; i++, before += stride) {
            int32_t code = read_code(before);
            clipped |= size_bits(code) == 0x7FFFFF;
            past = advance(past, code * scale);
            *out++ = 0;
        }
    }
    clear_saturation();
    /* In pairs, the history's registers swap roles and need no moves. */
#pragma clang loop unroll(disable)
    do {
#pragma clang loop unroll(full)
        for (int i = 0; i < 2; i++, before += stride) {
            int32_t code = read_code(before), diff2 = past.diff2;
            SATURATE("ssat", size_bits(code) + 1, 24);
            past = advance(past, code * scale);
            int32_t value = (past.diff1 + diff2) * (1 << HUM_BITS) + middle * past.diff2;
            peak |= size_bits(value);
            *out++ = value;
            OPAQUE(out);
            OPAQUE(before);
            OPAQUE(peak);
        }
    } while (out < end);
    *(history *)&state[PRE_HISTORY] = past;
    *peak_so_far = peak;
    return clipped | saturated();
}

enum { SPAN = 2 * WIDE_REACH + 1, RING = 16 }; /* a wide block is a whole number of rings */

typedef struct {
    int32_t code_sum, diff_sum, codes[RING], diffs[RING];
} wide_history;
_Static_assert(sizeof(wide_history) <= 4 * (PRE_SAMPLES - PRE_HISTORY), "the history must fit");

static __attribute__((noinline)) uint32_t filter_wide(int32_t *state, const uint8_t *before, int32_t *out,
                                                      uint32_t *peak_so_far) {
    const int32_t stride = state[PRE_STRIDE], scale = state[PRE_SCALE];
    const int32_t middle = state[PRE_HUM_TAP] - (1 << WIDE_HUM_BITS);
    const uint32_t block = state[PRE_BLOCK], priming = state[PRE_FRESH] * 4 * WIDE_REACH;
    wide_history *past = (wide_history *)&state[PRE_HISTORY];
    int32_t code_sum = past->code_sum, diff_sum = past->diff_sum;
    uint32_t at_rail = 0, peak = *peak_so_far;
    state[PRE_FRESH] = 0;
#pragma clang loop unroll(disable)
    for (uint32_t i = 0; i < block; i++, before += stride) {
        const uint32_t newest = i % RING, centre = (i - WIDE_REACH) % RING, leaving = (i - SPAN) % RING;
        if (i == priming) clear_saturation();
        int32_t code = read_code(before);
        at_rail |= size_bits(code) + 1;
        code_sum += code - past->codes[leaving];
        past->codes[newest] = code;
        /* Clamped before it is scaled too, or it might wrap. */
        int32_t diff = SATURATE("ssat", code_sum - SPAN * past->codes[centre], WIDE_DIFFERENCE_BITS);
        diff = SATURATE("ssat", diff * scale, WIDE_DIFFERENCE_BITS);
        diff_sum += diff - past->diffs[leaving];
        past->diffs[newest] = diff;
        int32_t value = i < priming ? 0 : diff_sum * (1 << WIDE_HUM_BITS) + middle * past->diffs[centre];
        peak |= size_bits(value);
        out[i] = value;
    }
    past->code_sum = code_sum, past->diff_sum = diff_sum;
    *peak_so_far = peak;
    return at_rail >> 23 | saturated();
}

uint32_t prefilter(int32_t *state, const uint8_t *frames, uint32_t start, int16_t *x) {
    const uint32_t keep = state[PRE_KEEP], block = state[PRE_BLOCK];
    int32_t *samples = state + PRE_SAMPLES;
    uint32_t peak = slide(samples, keep, block);
    const uint8_t *before = frames + start - 1;
    uint32_t clipped = block > NARROW_BLOCK ? filter_wide(state, before, samples + keep - 1, &peak)
                                            : filter(state, before, samples + keep - 1, &peak);
    cut(samples, x, keep + block, 17 - __builtin_clz(peak | 0x4000));
    return clipped;
}
