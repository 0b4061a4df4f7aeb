/* Codes without loss: for each channel a width, the first code, and each step from the last in that many bits. */
#include "arithmetic.h"

/* The code is in the top 24 bits, so that a difference wraps as the protocol has it. */
INLINE uint32_t read_code(const uint8_t *code) { return code[0] << 24 | code[1] << 16 | code[2] << 8; }

/* Steps of 0, -1, 1, -2 become 0, 1, 2, 3. */
INLINE uint32_t zigzag(int32_t difference) { return (difference >> 7) ^ (difference >> 31); }

uint32_t pack(uint8_t *out, const uint8_t *frames, uint32_t start, const int32_t *layout) {
    const uint32_t count = layout[PACK_COUNT] - 1, stride = layout[PACK_STRIDE];
    uint8_t *to = out + PACK_HEADER_BYTES;
    for (int32_t channel = 0; channel < layout[PACK_CHANNELS]; channel++) {
        const uint8_t *first = frames + start + layout[PACK_POSITIONS + channel], *code = first;
        uint32_t last = read_code(first), sizes = 0;
#pragma clang loop unroll(disable)
        for (uint32_t i = 0; i < count; i++) {
            uint32_t next = read_code(code += stride);
            sizes |= zigzag(next - last);
            last = next;
        }
        const uint32_t width = sizes ? 32 - __builtin_clz(sizes) : 0;
        *to++ = width, *to++ = first[2], *to++ = first[1], *to++ = first[0];
        uint32_t waiting = 0, bits = 0;
        last = read_code(code = first);
#pragma clang loop unroll(disable)
        for (uint32_t i = 0; i < count; i++) {
            uint32_t next = read_code(code += stride);
            waiting |= zigzag(next - last) << bits;
            last = next;
#pragma clang loop unroll(disable)
            for (bits += width; bits >= 8; bits -= 8, waiting >>= 8) *to++ = waiting;
        }
        if (bits) *to++ = waiting;
    }
    return to - out;
}
