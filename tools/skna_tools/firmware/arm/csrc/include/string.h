/* The little of <string.h> that CMSIS-DSP's headers use. There is no C library to link. */
#pragma once
#include <stddef.h>
#define memcpy __builtin_memcpy
#define memset __builtin_memset
