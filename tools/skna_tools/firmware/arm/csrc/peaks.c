/* The beat detector's front end. skna_device/dsp/kernels/peaks.py describes it. */
#include "arithmetic.h"

#define AGO(ring, age) state[(ring) + ((now - (age)) & (PEAK_RING - 1))]

INLINE void locate(int32_t *state, uint32_t now, int32_t height) {
    int32_t high = AGO(PEAK_HIGHS, PEAK_NEAREST), low = AGO(PEAK_LOWS, PEAK_NEAREST);
    int32_t high_age = PEAK_NEAREST, low_age = PEAK_NEAREST, *best = state + PEAK_BEST;
    int32_t base = ((high >> 4) + (low >> 4) + (AGO(PEAK_HIGHS, PEAK_FARTHEST) >> 4) + (AGO(PEAK_LOWS, PEAK_FARTHEST) >> 4)) >> 2;
#pragma clang loop unroll(disable)
    for (int32_t age = PEAK_NEAREST + 1; age <= PEAK_FARTHEST; age++) {
        if (AGO(PEAK_HIGHS, age) > high) high = AGO(PEAK_HIGHS, age), high_age = age;
        if (AGO(PEAK_LOWS, age) < low) low = AGO(PEAK_LOWS, age), low_age = age;
    }
    best[0] = height;
    best[PEAK_UP] = (high >> 4) - base;
    best[PEAK_UP + 1] = (high_age + 1) * state[PEAK_HOP] - (high & 15);
    best[PEAK_DOWN] = base - (low >> 4);
    best[PEAK_DOWN + 1] = (low_age + 1) * state[PEAK_HOP] - (low & 15);
    state[PEAK_AGE] = 0;
}

int32_t peaks(int32_t *state, const uint8_t *frames, uint32_t start) {
    const int32_t hop = state[PEAK_HOP], stride = state[PEAK_STRIDE], scale = state[PEAK_SCALE];
    int32_t found = 0, *best = state + PEAK_BEST;
    frames += start;
#pragma clang loop unroll(disable)
    for (int32_t number = 0; number < PEAK_BINS; number++) {
        int32_t total = 0, rising = 0, high = INT32_MIN, low = INT32_MAX;
#pragma clang loop unroll(disable)
        for (int32_t i = 0; i < hop; i++, frames += stride) {
            int32_t value = (((int8_t)frames[0] * 65536 + (frames[1] << 8) + frames[2]) >> 5) * scale;
            total += value;
            rising += (i + 1) * value;
            value = value * 16 + i;
            if (value > high) high = value;
            if (value < low) low = value;
        }
        const uint32_t now = state[PEAK_BIN] = (state[PEAK_BIN] + 1) & (PEAK_RING - 1);
        int32_t mean = ((state[PEAK_FRESH] ? rising : state[PEAK_CARRY]) + hop * total - rising) >> (hop == 10 ? 6 : 4);
#pragma clang loop unroll(disable)
        for (int32_t age = state[PEAK_FRESH] ? PEAK_RING - 1 : 0; age >= 0; age--)
            AGO(PEAK_MEANS, age) = mean, AGO(PEAK_HIGHS, age) = high, AGO(PEAK_LOWS, age) = low;
        state[PEAK_FRESH] = 0;
        state[PEAK_CARRY] = rising;

        int32_t curve = SATURATE("ssat", 2 * AGO(PEAK_MEANS, 3) - mean - AGO(PEAK_MEANS, 6), PEAK_CURVE_BITS);
        AGO(PEAK_CURVES, 0) = curve;
        int32_t size = __builtin_abs(5 * (curve + AGO(PEAK_CURVES, 3)) + 13 * (AGO(PEAK_CURVES, 1) + AGO(PEAK_CURVES, 2)));
        AGO(PEAK_SIZES, 0) = size;
        const int32_t before = state[PEAK_SUM], sum = state[PEAK_SUM] = before + size - AGO(PEAK_SIZES, 9);
        if (!number || sum < state[PEAK_LOW]) state[PEAK_LOW] = sum;

        state[PEAK_AGE]++;
        best[PEAK_UP + 1] += hop;
        best[PEAK_DOWN + 1] += hop;
        if (sum < before && state[PEAK_RISING] && before > best[0]) locate(state, now, before);
        state[PEAK_RISING] = sum >= before;
        if (!best[0]) {
            state[PEAK_AGE] = best[PEAK_UP + 1] = best[PEAK_DOWN + 1] = 0;
        } else if (state[PEAK_AGE] == PEAK_WAIT) {
            const int32_t rest = (PEAK_BINS - 1 - number) * hop;
            found = state[PEAK_FOUND] = best[0];
            state[PEAK_FOUND + PEAK_UP] = best[PEAK_UP];
            state[PEAK_FOUND + PEAK_UP + 1] = best[PEAK_UP + 1] + rest;
            state[PEAK_FOUND + PEAK_DOWN] = best[PEAK_DOWN];
            state[PEAK_FOUND + PEAK_DOWN + 1] = best[PEAK_DOWN + 1] + rest;
            best[0] = 0;
        }
    }
    return found;
}
