/* The little of <math.h> that CMSIS-DSP's headers use. There is no C library to link. */
#pragma once
#define sqrtf __builtin_sqrtf
