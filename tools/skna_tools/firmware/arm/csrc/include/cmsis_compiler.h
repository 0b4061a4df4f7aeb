/* Stands in for the CMSIS-Core header, which the cmsisdsp source distribution lacks. */
#pragma once
#include <arm_acle.h>
#include <stdint.h>

#define __STATIC_INLINE static inline
#define __STATIC_FORCEINLINE static inline __attribute__((always_inline))
#define __ALIGNED(bytes) __attribute__((aligned(bytes)))
#define __ASM __asm__
#define __WEAK __attribute__((weak))

#define __CLZ __clz
#define __QADD __qadd
#define __QSUB __qsub
#define __SMLAD __smlad
#define __SMLADX __smladx
#define __SSAT __ssat
#define __USAT __usat

/* ACLE has no intrinsic for this, and the compiler does not always find it in the equivalent masks. */
#define __PKHBT(bottom, top, shift)                                                          \
    __extension__({                                                                          \
        int32_t packed_;                                                                     \
        __asm__("pkhbt %0, %1, %2, lsl %3" : "=r"(packed_) : "r"(bottom), "r"(top), "I"(shift)); \
        packed_;                                                                             \
    })
