/* Hjorth mobility, sqrt(var(dy) / var(y)), from the exact power sums of the last seconds. */
#include "arithmetic.h"

/* The root of (squares - sum^2 / samples), as a 16-bit mantissa times 2^*power; zero if nothing varies. */
static uint32_t deviation(uint64_t squares, uint64_t sum, uint32_t samples, int32_t *power) {
    /* Two 32-bit divisions, since a 64-bit one would need a run-time library. */
    uint32_t upper = sum >> 15, lower = (upper % samples) << 15 | (sum & 0x7FFF);
    uint32_t mean = ((upper / samples) << 15) + lower / samples, rest = lower % samples;
    uint64_t centred = squares - mean * (sum + rest) - rest * rest / samples;
    for (*power = 0; centred >> 30; ++*power) centred >>= 2;
    for (; centred && !(centred >> 28); --*power) centred <<= 2;
    return twice_root(centred);
}

int32_t mobility(int32_t *state, uint32_t samples) {
    int32_t *seconds = state + ENV_SECONDS;
    int32_t rise = state[ENV_SUM] - seconds[(MOBILITY_SECONDS - 1) * SECOND_WORDS + SECOND_START];
    uint64_t y = 0, y2 = 0, dy2 = 0;
    for (int32_t *second = seconds; second < state + ENV_WINDOW; second += SECOND_WORDS) {
        y += *(wide *)&second[SECOND_Y];
        y2 += *(wide *)&second[SECOND_Y2];
        dy2 += *(wide *)&second[SECOND_DY2];
    }
    /* Volatile, or the compiler turns this loop into a call to a memmove that is not there. */
    volatile int32_t *words = seconds;
    for (int i = MOBILITY_SECONDS * SECOND_WORDS - 1; i >= 0; i--)
        words[i] = i >= SECOND_WORDS ? words[i - SECOND_WORDS] : 0;
    words[SECOND_START] = state[ENV_SUM];

    int32_t step_power, spread_power;
    uint32_t step = deviation(dy2, rise < 0 ? -rise : rise, samples, &step_power);
    uint32_t spread = deviation(y2, y, samples, &spread_power);
    if (!spread) return NO_MOBILITY;
    uint32_t ratio = (step << 14) / spread;
    int32_t shift = step_power - spread_power + MOBILITY_BITS - 14;
    if (shift < 0) return shift > -20 ? ratio >> -shift : 0;
    ratio <<= shift < 9 ? shift : 9;
    return ratio < MAX_MOBILITY ? ratio : MAX_MOBILITY;
}
