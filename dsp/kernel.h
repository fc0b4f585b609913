/* Support for per-sample loops: plain C that the compiler vectorises. */
#ifndef ENT_DSP_KERNEL_H
#define ENT_DSP_KERNEL_H

#include <stdint.h>
#include <string.h>

/* Marks a static function to be built once per instruction set and picked at load time.
 * -DENT_PLAIN_KERNELS builds the baseline one alone. */
#if defined(ENT_PLAIN_KERNELS) || !defined(__x86_64__) || !defined(__GLIBC__) || defined(__clang__)
#define ENT_KERNEL
#elif __GNUC__ >= 12
#define ENT_KERNEL __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define ENT_KERNEL __attribute__((target_clones("avx512f", "avx2", "default")))
#endif

/* For a kernel's helpers, which must take on its instruction set. */
#define ENT_INLINE static inline __attribute__((always_inline))

/* ASan's check of each access makes the hottest kernels twenty times slower. One marked
 * ENT_CHECKED_WHOLE is left alone, and names each array that it touches to ent_check_floats. */
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#define ENT_CHECKED_WHOLE __attribute__((no_sanitize("address", "undefined")))
__attribute__((noinline, unused)) static void ent_check_floats(const float *first, size_t count)
{
    const volatile char *bad = __asan_region_is_poisoned((void *)first, count * sizeof *first);
    if (bad)
        (void)*bad;
}
#else
#define ENT_CHECKED_WHOLE
#define ent_check_floats(first, count) ((void)0)
#endif

#define ENT_LANES 16 /* floats in the widest vector */

/* The nearest integer, for |x| < 2^22. Unlike rintf it vectorises on any processor. */
ENT_INLINE float ent_fast_round(float x)
{
    const float shift = 12582912.0F;
    return (x + shift) - shift;
}

/* Cosine and sine of an angle in turns, to 1e-6. */
ENT_INLINE void ent_fast_sincos(float turns, float *cosine, float *sine)
{
    const float x = 3.14159265F * (turns - ent_fast_round(turns)); /* half the angle */
    const float y = x * x;
    const float s_tail = -1.0F / 5040 + y * (1.0F / 362880 - y * (1.0F / 39916800.0F));
    const float s = x * (1 + y * (-1.0F / 6 + y * (1.0F / 120 + y * s_tail)));
    const float c_tail = -1.0F / 720 + y * (1.0F / 40320 - y * (1.0F / 3694000));
    const float c = 1 + y * (-0.5F + y * (1.0F / 24 + y * c_tail));
    *cosine = 1 - 2 * s * s;
    *sine = 2 * s * c;
}

/* The natural logarithm of a positive normal number, to 1e-6 relative. */
ENT_INLINE float ent_fast_log(float x)
{
    const uint32_t root_half = 0x3f3504f3;
    uint32_t bits;
    memcpy(&bits, &x, sizeof bits);
    bits += 0x3f800000 - root_half;
    const int32_t exponent = (int32_t)(bits >> 23) - 127;
    bits = (bits & 0x007fffff) + root_half;
    float mantissa;
    memcpy(&mantissa, &bits, sizeof mantissa);
    const float z = (mantissa - 1) / (mantissa + 1);
    const float y = z * z;
    return 0.69314718F * (float)exponent + z * (2 + y * (2.0F / 3 + y * (0.4F + y * (2.0F / 7))));
}

#endif
