/* A copy. These processors load and store words at any address. */
#include "arithmetic.h"

uint32_t store(uint8_t *memory, uint32_t at, const uint8_t *payload, uint32_t size) {
    uint8_t *to = memory + at;
    uint32_t left = size;
#pragma clang loop unroll(disable)
    for (; left >= 4; left -= 4, to += 4, payload += 4) {
        __builtin_memcpy(to, payload, 4);
        OPAQUE(to);
    }
    for (; left; left--) {
        *to++ = *payload++;
        OPAQUE(to);
    }
    return at + size;
}
