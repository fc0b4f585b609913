/* SIMD vectors of WIDTH floats, as GCC's vector extensions. With a width of 1 they are plain C. */
#ifndef ENT_DSP_KERNELS_SIMD_H
#define ENT_DSP_KERNELS_SIMD_H

#include "dsp/kernels.h"

#include <math.h>
#include <string.h>

#if defined(ENT_SET_PLAIN)
#define WIDTH 1
#define EACH(f) f(0)
#define SQRT(x) broadcast(sqrtf((x)[0]))
#elif defined(__AVX512F__)
#define WIDTH 16
#define EACH(f)                                                                                    \
    f(0), f(1), f(2), f(3), f(4), f(5), f(6), f(7), f(8), f(9), f(10), f(11), f(12), f(13), f(14), \
        f(15)
#define X86(name) _mm512_##name
#elif defined(__AVX2__)
#define WIDTH 8
#define EACH(f) f(0), f(1), f(2), f(3), f(4), f(5), f(6), f(7)
#define X86(name) _mm256_##name
#else
#define WIDTH 4
#define EACH(f) f(0), f(1), f(2), f(3)
#ifdef __aarch64__
#include <arm_neon.h>
#define SQRT(x) (floats) vsqrtq_f32((float32x4_t)(x))
#else
#define X86(name) _mm_##name
#endif
#endif

#ifdef X86
#include <immintrin.h>
#define SQRT(x) X86(sqrt_ps)(x)
#endif

/* Element k of the result is element f(k) of a followed by b. */
#ifdef __clang__
#define SHUFFLE(a, b, f) __builtin_shufflevector(a, b, EACH(f))
#else
#define SHUFFLE(a, b, f) __builtin_shuffle(a, b, (ints){EACH(f)})
#endif

#define INLINE static inline __attribute__((always_inline))

/* Loop over two vectors, unrolled. Interleaving two long dependency chains hides their latency. */
#define BOTH(u)                                                                                    \
    _Pragma("GCC unroll 2") for (size_t u = 0; u < 2; u++) // NOLINT(bugprone-macro-parentheses)

#define UNROLLED(k, count) /* NOLINTNEXTLINE(bugprone-macro-parentheses) */                        \
    _Pragma("GCC unroll 16") for (size_t k = 0; k != (count); k++)

typedef float floats __attribute__((vector_size(4 * WIDTH)));
typedef int32_t ints __attribute__((vector_size(4 * WIDTH)));
typedef uint32_t words __attribute__((vector_size(4 * WIDTH)));
typedef float unaligned_floats __attribute__((vector_size(4 * WIDTH), aligned(4), may_alias));

typedef struct __attribute__((may_alias)) {
    floats re, im;
} phasors;

INLINE floats load(const void *at)
{
    return *(const unaligned_floats *)at;
}

/* Pins x in a register, so that the compiler does not load it again for each use. */
INLINE floats in_register(floats x)
{
#ifdef X86
    __asm__("" : "+v"(x));
#endif
    return x;
}

INLINE void store(void *at, floats x)
{
    *(unaligned_floats *)at = x;
}

INLINE floats broadcast(float x)
{
    return x - (floats){0};
}

INLINE phasors broadcast_complex(float complex z)
{
    return (phasors){broadcast(crealf(z)), broadcast(cimagf(z))};
}

INLINE floats element_indices(void)
{
#define NUMBER(k) k
    return (floats){EACH(NUMBER)};
}

INLINE floats clamp(floats x, floats low, floats high)
{
#ifdef X86
    return X86(min_ps)(X86(max_ps)(x, low), high);
#else
    const ints is_low = x < low;
    const ints is_high = x > high;
    return (floats)((is_low & (ints)low) | (is_high & (ints)high) |
                    (~(is_low | is_high) & (ints)x));
#endif
}

/* Round to the nearest integer, for |x| < 2^22. */
INLINE floats round_nearest(floats x)
{
    return (x + 12582912.0F) - 12582912.0F;
}

INLINE phasors multiply(phasors a, phasors b)
{
    return (phasors){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

/* exp(j 2 pi turns), to 1e-6. The series give sqrt(2) times the half angle's sine and cosine. */
INLINE phasors phasor_of(floats turns)
{
    turns -= round_nearest(turns);
    const floats y = turns * turns;
    const floats sine =
        turns * (4.44288292F +
                 y * (-7.30824568F + y * (3.60635403F + y * (-0.846110414F + y * 0.109822044F))));
    const floats cosine =
        1.4142135F + y * (-6.97885091F + y * (5.73945958F + y * (-1.88355282F + y * 0.310677863F)));
    return (phasors){1 - sine * sine, sine * cosine};
}

INLINE float fraction_of(double turns)
{
    return (float)(turns - (double)(long)turns);
}

/* Horner's rule for two vectors at once. terms starts with the constant. */
INLINE void polynomial(const float *terms, int count, const floats x[2], floats out[2])
{
    out[0] = out[1] = broadcast(terms[count - 1]);
#pragma GCC unroll 8
    for (int k = count - 2; k >= 0; k--)
        BOTH(u) out[u] = out[u] * x[u] + terms[k];
}

INLINE phasors load_interleaved(const float complex *at)
{
    const floats a = load(at);
    const floats b = load((const float *)at + WIDTH);
#define EVEN(k) (2 * (k))
#define ODD(k) (2 * (k) + 1)
    return (phasors){SHUFFLE(a, b, EVEN), SHUFFLE(a, b, ODD)};
}

INLINE void store_interleaved(float complex *at, phasors z)
{
#define LOW(k) ((k) / 2 + (k) % 2 * WIDTH)
#define HIGH(k) LOW((k) + WIDTH)
    store(at, SHUFFLE(z.re, z.im, LOW));
    store((float *)at + WIDTH, SHUFFLE(z.re, z.im, HIGH));
}

/* The prefix sum: each element plus all those before it. */
INLINE floats prefix_sum(floats x)
{
/* Sum within each group of four first, since shuffles between groups are slow. */
#define BACK(k, by) ((k) % 4 < (by) ? WIDTH + (k) % 4 + (k) / 4 * 4 + 4 - (by) : (k) - (by))
#define BACK_1(k) BACK(k, 1)
#define BACK_2(k) BACK(k, 2)
#define LAST_OF_4(k) ((k) % 8 < 4 ? WIDTH : (k) / 8 * 8 + 3)
#define LAST_OF_8(k) ((k) < 8 ? WIDTH : 7)
    const floats zeros = {0};
#if WIDTH > 1
    x += SHUFFLE(x, zeros, BACK_1);
    x += SHUFFLE(x, zeros, BACK_2);
#endif
    if (WIDTH > 4)
        x += SHUFFLE(x, zeros, LAST_OF_4);
    if (WIDTH > 8)
        x += SHUFFLE(x, zeros, LAST_OF_8);
    return x;
}

#endif
