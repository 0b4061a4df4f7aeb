/* Helpers of more than one kernel. The layouts and limits come from skna_device.dsp.kernels, as -D flags. */
#pragma once
#include <stdint.h>

#define INLINE static inline __attribute__((always_inline))

/* Hide a value from the optimiser. Left alone, it rearranges unrolled loops until registers spill. */
#define OPAQUE(value) __asm__ volatile("" : "+r"(value)::"memory")

typedef uint64_t __attribute__((aligned(4), may_alias)) wide;

/* Saturation sets the sticky Q flag, so finding it costs nothing per sample. The compiler does not know of
 * that flag: these statements are volatile to keep their order. */
#define SATURATE(instruction, value, bits)                                                \
    __extension__({                                                                       \
        int32_t out_;                                                                     \
        __asm__ volatile(instruction " %0, %1, %2" : "=r"(out_) : "I"(bits), "r"(value)); \
        out_;                                                                             \
    })

INLINE void clear_saturation(void) { __asm__ volatile("msr apsr_nzcvq, %0" ::"r"(0) : "cc"); }

INLINE uint32_t saturated(void) {
    uint32_t flags;
    __asm__ volatile("mrs %0, apsr" : "=r"(flags));
    return (flags >> 27) & 1;
}

/* The bits that a signed value needs beside its sign. Either rail gives 0x7FFFFF. */
INLINE int32_t size_bits(int32_t value) { return value ^ (value >> 31); }

INLINE void cut(const int32_t *samples, int16_t *x, uint32_t count, uint32_t shift) {
#pragma clang loop unroll_count(8)
    for (uint32_t i = 0; i < count; i++) x[i] = samples[i] >> shift;
    x[count - 1] = shift;
}

/* 2 * sqrt(square), rounded to the nearest. The FPU only guesses; the last line makes the result exact.
 * Its terms may wrap, but their difference is small and keeps its sign. */
INLINE uint32_t twice_root(uint32_t square) {
    float estimate = __builtin_sqrtf((float)square);
    uint32_t guess, limit;
    __asm__("vcvt.u32.f32 %1, %1, #1\n vmov %0, %1" : "=r"(guess), "+t"(estimate));
    __asm__("mla %0, %1, %1, %1" : "=r"(limit) : "r"(guess));
    return guess + ((limit - 4 * square) >> 31);
}
