/* The detector's window and FFT for the default block, as 64 FFTs down the columns of a square of
 * samples, and 64 along its rows. */
#ifndef ENT_DSP_KERNELS_FRAME_FFT_H
#define ENT_DSP_KERNELS_FRAME_FFT_H

#include "dsp/kernels/fft.h"

#define SIDE ENT_SQUARE_SIDE

/* WIDTH columns, from the first on. Their bins are left in natural order. */
INLINE void transform_columns(const ent_square_fft *plan, const float complex *block,
                              float complex *previous, size_t first, phasors *bins)
{
    phasors rows[SIDE];
    for (size_t i = 0; i < 8; i++) {
        phasors x[8];
        UNROLLED(k, 4)
        {
            const size_t at = (i + 8 * k) * SIDE + first;
            const floats rising = load(plan->rising + at);
            const floats falling = plan->peak - rising;
            /* previous has each vector of samples as its I and then its Q. */
            phasors *kept = (phasors *)(previous + first * SIDE / 2) + 4 * i + k;
            const phasors now = load_interleaved(block + at);
            x[k] = (phasors){rising * kept->re, rising * kept->im};
            x[k + 4] = (phasors){falling * now.re, falling * now.im};
            *kept = now;
        }
        butterfly_8(x);
        store_twiddled(x, plan->roots, i, rows + i, 8);
    }
    for (size_t i = 0; i < 8; i++) {
        phasors x[8];
        UNROLLED(k, 8) x[k] = held(rows + 8 * i + k);
        butterfly_8(x);
        const phasors fine = {load(plan->fine[i][0] + first), load(plan->fine[i][1] + first)};
        UNROLLED(k, 8)
        {
            const phasors coarse = {load(plan->coarse[k][0] + first),
                                    load(plan->coarse[k][1] + first)};
            bins[i + 8 * k] = multiply(x[k], k == 0 ? fine : multiply(fine, coarse));
        }
    }
}

static void transform_frame(const ent_square_fft *plan, const float complex *block,
                            float complex *previous, float complex *spectrum)
{
    phasors columns[SIDE / WIDTH][SIDE];
    for (size_t first = 0; first < SIDE; first += WIDTH)
        transform_columns(plan, block, previous, first, columns[first / WIDTH]);
    for (size_t first = 0; first < SIDE; first += WIDTH) {
        phasors rows[SIDE];
        for (size_t i = 0; i < SIDE; i += WIDTH) {
            floats x[WIDTH];
            UNROLLED(k, WIDTH) x[k] = columns[i / WIDTH][first + k].re;
            transpose(x);
            UNROLLED(k, WIDTH) rows[i + k].re = x[k];
            UNROLLED(k, WIDTH) x[k] = columns[i / WIDTH][first + k].im;
            transpose(x);
            UNROLLED(k, WIDTH) rows[i + k].im = x[k];
        }
        decimate_by_8(rows, 8, plan->roots, 1);
        for (size_t i = 0; i < 8; i++) {
            phasors x[8];
            UNROLLED(k, 8) x[k] = held(rows + 8 * i + k);
            butterfly_8(x);
            UNROLLED(k, 8) store_interleaved(spectrum + (i + 8 * k) * SIDE + first, x[k]);
        }
    }
}

#endif
