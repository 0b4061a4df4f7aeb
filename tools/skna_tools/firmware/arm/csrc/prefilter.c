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
        for (int i = 0; i < PRE_ORDER; i++, before += stride) {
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

uint32_t prefilter(int32_t *state, const uint8_t *frames, uint32_t start, int16_t *x) {
    const uint32_t keep = state[PRE_KEEP], block = state[PRE_BLOCK];
    int32_t *samples = state + PRE_SAMPLES;
    uint32_t peak = slide(samples, keep, block);
    uint32_t clipped = filter(state, frames + start - 1, samples + keep - 1, &peak);
    cut(samples, x, keep + block, 17 - __builtin_clz(peak | 0x4000));
    return clipped;
}
