/* CMSIS-DSP's biquad on the pre-filter's newest block, and the cut to q15 once more. */
#include "arithmetic.h"

#define ARM_DSP_ATTRIBUTE __attribute__((noinline))
#include "arm_biquad_cascade_df1_q31.c"

uint32_t notch(int32_t *state, const int32_t *bank, int16_t *x) {
    const uint32_t block = state[PRE_BLOCK], count = state[PRE_KEEP] + block;
    int32_t *samples = state + PRE_SAMPLES, *newest = samples + count - 1 - block;
    uint32_t clipped = 0, peak = 0x4000;
    /* One section a call: the cascade would wrap between them, where this clamps. */
    for (int32_t number = 0; number < bank[0]; number++) {
        arm_biquad_casd_df1_inst_q31 section = {1, samples + count + number * NOTCH_WORDS,
                                                bank + 1 + number * NOTCH_TAPS, .postShift = 1};
        clear_saturation();
#pragma clang loop unroll(disable)
        for (int32_t *at = newest; at < newest + block; at += 10) {
#pragma clang loop unroll(full)
            for (int i = 0; i < 10; i++) at[i] = SATURATE("ssat", at[i], NOTCH_BITS); /* a block is 50, 100 or 400 */
        }
        clipped |= saturated();
        arm_biquad_cascade_df1_q31(&section, newest, newest, block);
    }
    /* The last of these is the pre-filter's spare zero. */
#pragma clang loop unroll_count(4)
    for (uint32_t i = 0; i < count; i++) peak |= size_bits(samples[i]);
    cut(samples, x, count, 17 - __builtin_clz(peak));
    return clipped;
}
