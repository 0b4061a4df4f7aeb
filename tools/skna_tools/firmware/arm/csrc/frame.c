/* One frame of the wire protocol: its CRC and its escapes in one pass. */
#include "arithmetic.h"

enum { END = 0xC0, ESCAPE = 0xDB, FLIP = 0x20 };

INLINE uint8_t *put(uint8_t *to, uint32_t byte) {
    if (__builtin_expect(byte == END || byte == ESCAPE, 0)) *to++ = ESCAPE, byte ^= FLIP;
    *to++ = byte;
    return to;
}

INLINE uint32_t crc_after(uint32_t crc, uint32_t byte, const uint32_t *table) {
    return table[(crc ^ byte) & 0xFF] ^ crc >> 8;
}

uint32_t frame(uint8_t *out, const uint8_t *source, const int32_t *job, const uint32_t *table) {
    const uint8_t *next = source + job[FRAME_START], *end = next + job[FRAME_SIZE];
    uint8_t *to = out + job[FRAME_AT];
    uint32_t crc = ~0u, header = job[FRAME_KIND] | job[FRAME_NUMBER] << 8;
    *to++ = END;
    for (int i = 0; i < 3; i++, header >>= 8) crc = crc_after(crc, header & 0xFF, table), to = put(to, header & 0xFF);
#pragma clang loop unroll(disable)
    while (next < end) {
        uint32_t byte = *next++;
        crc = crc_after(crc, byte, table), to = put(to, byte);
    }
    for (int i = 0; i < 4; i++, crc >>= 8) to = put(to, ~crc & 0xFF);
    *to++ = END;
    return to - out;
}
