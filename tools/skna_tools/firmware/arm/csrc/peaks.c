/* The beat detector's front end. skna_device/dsp/kernels/peaks.py describes it. */
#include "arithmetic.h"

#define AGO(ring, age) state[(ring) + ((now - (age)) & (PEAK_RING - 1))]

INLINE int32_t read_code(const uint8_t *code) { return (int8_t)code[0] * 65536 + (code[1] << 8) + code[2]; }

INLINE void deflection(int32_t *state, uint32_t now, int32_t sign, int32_t *out) {
    const int32_t hop = state[PEAK_HOP];
    int32_t top = 0, top_age = 1;
#pragma clang loop unroll(disable)
    for (int32_t age = 1; age <= PEAK_SUMMED; age++)
        if (sign * AGO(PEAK_BAND, age) > top) top = sign * AGO(PEAK_BAND, age), top_age = age;
    const int32_t later = (top - sign * AGO(PEAK_BAND, top_age - 1)) >> 2;
    const int32_t bend = later + ((top - sign * AGO(PEAK_BAND, top_age + 1)) >> 2);
    int32_t steps = bend > 0 ? 2 * hop * later / bend : 0;
    steps = steps < 0 ? 0 : steps > 2 * hop ? 2 * hop : steps;
    out[0] = top;
    out[1] = ((2 * top_age + 11) * hop + steps) >> 1;
}

INLINE void crest(int32_t *state, uint32_t now, int32_t height) {
    int32_t *best = state + PEAK_BEST;
    const int32_t lesser = height < best[0] ? height : best[0];
    if (state[PEAK_AGE] >= PEAK_APART && lesser > state[PEAK_RIVAL]) state[PEAK_RIVAL] = lesser;
    if (height > best[0]) {
        best[0] = height;
        state[PEAK_AGE] = 0;
        deflection(state, now, 1, best + PEAK_UP);
        deflection(state, now, -1, best + PEAK_DOWN);
    }
}

int32_t peaks(int32_t *state, const uint8_t *frames, uint32_t start) {
    const int32_t hop = state[PEAK_HOP], stride = state[PEAK_STRIDE];
    const int32_t group_bits = hop > PEAK_MOST_STEPS ? 2 : 0, steps = hop >> group_bits;
    int32_t found = 0, *best = state + PEAK_BEST, *carry = state + PEAK_CARRY;
    frames += start;
#pragma clang loop unroll(disable)
    for (int32_t number = 0; number < PEAK_BINS; number++) {
        int32_t once = 0, twice = 0, thrice = 0;
#pragma clang loop unroll(disable)
        for (int32_t i = 0; i < steps; i++) {
            int32_t group = read_code(frames);
            frames += stride;
#pragma clang loop unroll(disable)
            for (int32_t more = 1 << group_bits; --more; frames += stride) group += read_code(frames);
            once += group >> (5 + group_bits);
            twice += once;
            thrice += twice;
        }
        const int32_t second = steps * twice + (steps * (steps + 1) >> 1) * once - 2 * thrice;
        const int32_t third = steps * steps * once - second - thrice;
        if (state[PEAK_FRESH]) carry[0] = second + third, carry[1] = third;
        const int32_t mean = ((thrice + carry[0]) >> (steps == 10 ? 5 : 2)) * state[PEAK_SCALE] >> 4;
        const uint32_t now = state[PEAK_BIN] = (state[PEAK_BIN] + 1) & (PEAK_RING - 1);
#pragma clang loop unroll(disable)
        for (int32_t age = state[PEAK_FRESH] ? PEAK_RING - 1 : 0; age >= 0; age--) AGO(PEAK_MEANS, age) = mean;
        state[PEAK_FRESH] = 0;
        carry[0] = second + carry[1];
        carry[1] = third;

        int32_t curve = SATURATE("ssat", 2 * AGO(PEAK_MEANS, 3) - mean - AGO(PEAK_MEANS, 6), PEAK_CURVE_BITS);
        AGO(PEAK_CURVES, 0) = curve;
        const int32_t band = 5 * (curve + AGO(PEAK_CURVES, 3)) + 13 * (AGO(PEAK_CURVES, 1) + AGO(PEAK_CURVES, 2));
        AGO(PEAK_BAND, 0) = band;
        const int32_t before = state[PEAK_SUM];
        const int32_t sum = state[PEAK_SUM] = before + __builtin_abs(band) - __builtin_abs(AGO(PEAK_BAND, PEAK_SUMMED));
        if (!number || sum < state[PEAK_LOW]) state[PEAK_LOW] = sum;

        state[PEAK_AGE]++;
        best[PEAK_UP + 1] += hop;
        best[PEAK_DOWN + 1] += hop;
        if (sum < before && state[PEAK_RISING]) crest(state, now, before);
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
