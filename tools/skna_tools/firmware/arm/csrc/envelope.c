/* CMSIS-DSP's FIR, then the magnitude, its running sum and the power sums in one pass. */
#include "arithmetic.h"

/* Inlining the unchanged CMSIS-DSP source lets the compiler unroll it for a known number of taps. */
#define ARM_DSP_ATTRIBUTE __attribute__((always_inline)) inline
#include "arm_fir_fast_q15.c"

#define FIR(name, count)                                                                          \
    static __attribute__((noinline)) void name(const q15_t *restrict taps, q15_t *restrict state, \
                                               const q15_t *restrict in, q15_t *restrict out,     \
                                               uint32_t block, uint32_t length) {                 \
        __builtin_assume(length % 4 == 0 && length > 0);                                          \
        arm_fir_instance_q15 filter = {count, __builtin_assume_aligned(state, 4),                 \
                                       __builtin_assume_aligned(taps, 4)};                        \
        arm_fir_fast_q15(&filter, in, __builtin_assume_aligned(out, 4), block);                   \
    }

/* The lengths of the shipped profiles, and any other. A COMPACT build has only the last, and is 8 kB smaller. */
FIR(arm_fir_fast_q15_80, 80)
FIR(arm_fir_fast_q15_128, 128)
FIR(arm_fir_fast_q15_any, length)

/* Copy groups of four samples between word-aligned buffers. */
INLINE void copy_samples(int16_t *to, const int16_t *from, uint32_t count) {
#pragma clang loop unroll_count(4)
    for (uint32_t i = 0; i < count / 4; i++) ((wide *)to)[i] = ((const wide *)from)[i];
}

/* The magnitude in half steps of the filter's output. That of Q lies `room` after that of I. */
INLINE uint32_t half_steps(const int16_t *filtered, int quadrature, uint32_t room) {
    int32_t real = filtered[0];
    if (quadrature) return twice_root(real * real + filtered[room] * filtered[room]);
    /* The filter truncates, so its true output lies half a step above: this is |2 * real + 1|. */
    return 2 * (real ^ (real >> 31)) + 1;
}

/* (half_steps * factor) >> FACTOR_BITS, rounded, where `scaled_factor` is factor << (18 - FACTOR_BITS). */
INLINE int32_t rescale(uint32_t half_steps, int32_t scaled_factor) {
    int32_t product;
    __asm__("smmulr %0, %1, %2" : "=r"(product) : "r"(half_steps << 14), "r"(scaled_factor));
    return product;
}

/* A 64-bit sum in two free registers. As one value it would be moved to a pair of neighbours and back. */
typedef struct {
    int32_t low, high;
} halves;
#define ADD_SQUARE(sum, value) __asm__ volatile("smlal %0, %1, %2, %2" : "+r"(sum.low), "+r"(sum.high) : "r"(value))

INLINE void smooth(const int16_t *bank, const int16_t *filtered, int32_t *state, int32_t *out, uint32_t shift,
                   int quadrature) {
    const int32_t factor = bank[BANK_FACTOR] << (shift + 18 - FACTOR_BITS);
    int32_t *second = state + ENV_SECONDS, *window = state + ENV_WINDOW, *end = window + bank[BANK_BLOCK];
    uint32_t y = state[ENV_SUM], total = 0;
    halves y2 = *(halves *)&second[SECOND_Y2], dy2 = *(halves *)&second[SECOND_DY2];
    do {
        const int32_t *row_end = window + bank[BANK_HOP];
#pragma clang loop unroll(disable)
        do {
#pragma clang loop unroll(full)
            for (int i = 0; i < 10; i++) { /* a row is 10 or 20 samples */
                int32_t steps = rescale(half_steps(filtered++, quadrature, NARROW_BLOCK), factor);
                int32_t magnitude = SATURATE("usat", steps, MAGNITUDE_BITS), rise = magnitude - window[i];
                window[i] = magnitude;
                y += rise;
                total += y;
                ADD_SQUARE(y2, y);
                ADD_SQUARE(dy2, rise);
                OPAQUE(total);
                OPAQUE(filtered);
            }
            window += 10;
            OPAQUE(window);
        } while (window < row_end);
        *out++ = y;
    } while (window < end);
    state[ENV_SUM] = y;
    *(wide *)&second[SECOND_Y] += total;
    *(halves *)&second[SECOND_Y2] = y2;
    *(halves *)&second[SECOND_DY2] = dy2;
}

#define SMOOTH(name, quadrature)                                                                  \
    static __attribute__((noinline)) void name(const int16_t *bank, const int16_t *filtered,      \
                                               int32_t *state, int32_t *out, uint32_t shift) {    \
        smooth(bank, filtered, state, out, shift, quadrature);                                    \
    }

SMOOTH(smooth_absolute, 0)
SMOOTH(smooth_magnitude, 1)

/* Not unrolled, since every board holds this code and few runs use it. A whole block's total would wrap. */
static __attribute__((noinline)) void smooth_wide(const int16_t *bank, const int16_t *filtered, int32_t *state,
                                                  int32_t *out, uint32_t shift) {
    const int32_t factor = bank[BANK_FACTOR] << (shift + 18 - FACTOR_BITS), quadrature = bank[BANK_FILTERS] - 1;
    const uint32_t block = bank[BANK_BLOCK], hop = bank[BANK_HOP];
    int32_t *second = state + ENV_SECONDS;
    uint16_t *window = (uint16_t *)(state + ENV_WINDOW), *end = window + block;
    uint32_t y = state[ENV_SUM];
    halves y2 = *(halves *)&second[SECOND_Y2], dy2 = *(halves *)&second[SECOND_DY2];
    do {
        const uint16_t *row_end = window + hop;
        uint32_t total = 0;
#pragma clang loop unroll(disable)
        do {
            int32_t steps = rescale(half_steps(filtered++, quadrature, block), factor);
            int32_t magnitude = SATURATE("usat", steps, WIDE_MAGNITUDE_BITS), rise = magnitude - *window;
            *window++ = magnitude;
            y += rise;
            total += y;
            ADD_SQUARE(y2, y);
            ADD_SQUARE(dy2, rise);
        } while (window < row_end);
        *(wide *)&second[SECOND_Y] += total;
        *out++ = y;
    } while (window < end);
    state[ENV_SUM] = y;
    *(halves *)&second[SECOND_Y2] = y2;
    *(halves *)&second[SECOND_DY2] = dy2;
}

uint32_t envelope(int16_t *bank, const int16_t *x, int32_t *state, int32_t *out) {
    const uint32_t length = bank[BANK_TAPS], block = bank[BANK_BLOCK], filters = bank[BANK_FILTERS];
    const uint32_t room = block > NARROW_BLOCK ? block : NARROW_BLOCK;
    int16_t *filtered = bank + BANK_HEADER + filters * length, *scratch = filtered + filters * room;
#pragma clang loop unroll(disable)
    for (uint32_t i = 0; i < filters; i++) {
        const int16_t *taps = bank + BANK_HEADER + i * length, *in = x + length - 1;
        int16_t *to = filtered + i * room;
        /* All filters share one history, and CMSIS-DSP overwrites its state, so each gets a copy. */
        copy_samples(scratch, x, length);
        if (!COMPACT && length == 80) arm_fir_fast_q15_80(taps, scratch, in, to, block, length);
        else if (!COMPACT && length == 128) arm_fir_fast_q15_128(taps, scratch, in, to, block, length);
        else arm_fir_fast_q15_any(taps, scratch, in, to, block, length);
    }
    clear_saturation();
    if (block > NARROW_BLOCK) smooth_wide(bank, filtered, state, out + state[ENV_OUT], x[length + block - 1]);
    else if (filters == 1) smooth_absolute(bank, filtered, state, out + state[ENV_OUT], x[length + block - 1]);
    else smooth_magnitude(bank, filtered, state, out + state[ENV_OUT], x[length + block - 1]);
    return saturated();
}
