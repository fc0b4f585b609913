/* A simulated radio's samples to and from the channel's grid of frequencies, by overlap-save.
 * Each element of a vector belongs to another frame, and a row is one sample or bin of all of them.
 */
#ifndef ENT_DSP_KERNELS_FILTER_BANK_H
#define ENT_DSP_KERNELS_FILTER_BANK_H

#include "dsp/kernels/fft.h"
#include "dsp/maths.h"

#define SLOPE_TAPS ((size_t)3) /* on each side */

enum {
    MIDDLE_ROW = ENT_FRAME_LEAD + ENT_FRAME_HOP / 2,
    THIRD = ENT_FRAME / 3,
    /* The bins by which the grid's are short of four thirds, at each end. */
    EDGE = 2 * THIRD - ENT_BINS / 2,
};

/* A spectrum holds each vector's worth of frames whole, between rows of zeros. */
#define ROWS_OF(spectrum, frame)                                                                   \
    ((phasors *)(spectrum) + (frame) / WIDTH * (ENT_BINS + 2 * ENT_BIN_BLOCK) + ENT_BIN_BLOCK)

/* first + step k for each frame k from first_frame on, in turns, less whole turns. */
INLINE floats turns_of_frames(double first, double step, size_t first_frame)
{
    return fraction_of(first + step * (double)first_frame) + fraction_of(step) * element_indices();
}

/* exp(j 2 pi turns) for under 0.07 turns, as exact as a float is, since it is raised to powers. */
INLINE phasors small_phasor_of(floats turns)
{
    const floats x = (float)ENT_TWO_PI * turns;
    const floats y = x * x;
    return (phasors){1 + y * (-1.0F / 2 + y * (1.0F / 24 + y * (-1.0F / 720 + y * (1.0F / 40320)))),
                     x + x * y * (-1.0F / 6 + y * (1.0F / 120 + y * (-1.0F / 5040)))};
}

/* exp(j 2 pi turns) for each row, counted from the middle one. */
typedef struct {
    _Alignas(64) float re[ENT_FRAME], im[ENT_FRAME];
} rotation;

INLINE void make_rotation(float turns_per_row, rotation *r)
{
    for (size_t i = 0; i < ENT_FRAME; i += WIDTH) {
        const phasors z = phasor_of(turns_per_row * (element_indices() + ((float)i - MIDDLE_ROW)));
        store(r->re + i, z.re);
        store(r->im + i, z.im);
    }
}

INLINE phasors rotated(phasors z, const rotation *r, size_t row)
{
    return multiply(z, (phasors){broadcast(r->re[row]), broadcast(r->im[row])});
}

/* Against the middle of its hop, the radio's clock slides ahead of the grid. To the first order
 * that adds the signal's derivative, times these weights. The derivative's taps are a least-squares
 * fit up to 0.37 of the sample rate. */
typedef struct {
    _Alignas(64) float of_row[SLOPE_TAPS + ENT_FRAME + ENT_MAX_SIMD];
} slide_weights;

INLINE void make_slide_weights(float slide, slide_weights *w)
{
    for (size_t i = 0; i < SLOPE_TAPS + ENT_FRAME; i += WIDTH)
        store(w->of_row + i,
              0.90196F * slide * (element_indices() + ((float)i - SLOPE_TAPS - MIDDLE_ROW)));
}

/* x starts SLOPE_TAPS rows before the one that slides. */
INLINE floats slid(const floats *x, const slide_weights *w, size_t row)
{
    return x[3] + w->of_row[row + SLOPE_TAPS] *
                      (x[4] - x[2] - 0.35874F * (x[5] - x[1]) + 0.12345F * (x[6] - x[0]));
}

/* The LO's phase and the sample clock's advance in each frame, as a phase that grows from bin to
 * bin. A radix-3 butterfly joins bins that are a third of a frame apart, so there is a recurrence
 * for each of those. The outer two overlap by aliasing. */
typedef struct {
    phasors at[4], step;
} phase_ramp;

INLINE phase_ramp start_ramp(const ent_frame_timing *t, size_t frame, float sign)
{
    const floats advance =
        t->advance_samples + t->slide * ENT_FRAME_HOP * (element_indices() + (float)frame);
    const floats per_bin = advance * (sign / ENT_FRAME);
    const floats turns = sign * turns_of_frames(t->turns, t->turns_per_frame, frame);
    phase_ramp ramp = {.step = small_phasor_of(per_bin)};
    UNROLLED(m, 4)
    ramp.at[m] = phasor_of(
        turns +
        ((float)(m * THIRD + (m == 0 ? EDGE : 0)) - 2.0F * THIRD - t->offset_bins) * per_bin);
    return ramp;
}

/* The grid's bin for butterfly k and recurrence m. */
INLINE size_t grid_bin(size_t k, size_t m)
{
    return k + m * THIRD - EDGE;
}

INLINE phasors weighed(phasors z, phase_ramp *ramp, const float complex *response, size_t k,
                       size_t m)
{
    const phasors weight = multiply(ramp->at[m], broadcast_complex(response[grid_bin(k, m)]));
    ramp->at[m] = multiply(ramp->at[m], ramp->step);
    return multiply(z, weight);
}

/* I or Q of WIDTH frames into rows, which has room for SLOPE_TAPS rows before its first. */
INLINE void gather_rows(const float *samples, const slide_weights *w, floats *rows)
{
    floats x[2 * SLOPE_TAPS + WIDTH] = {0};
    for (size_t i = 0; i < ENT_FRAME; i += WIDTH) {
        UNROLLED(k, 2 * SLOPE_TAPS) x[k] = x[k + WIDTH];
        UNROLLED(k, WIDTH)
        x[2 * SLOPE_TAPS + k] = in_register(load(samples + k * ENT_FRAME_HOP + i));
        transpose(x + 2 * SLOPE_TAPS);
        UNROLLED(k, WIDTH) rows[2 * (i + k)] = slid(x + k, w, i + k - SLOPE_TAPS);
    }
    UNROLLED(k, SLOPE_TAPS) rows[2 * (ENT_FRAME + k)] = x[WIDTH + SLOPE_TAPS + k];
}

/* The last stage of the FFT, for butterflies from first up to end. An outer bin is also the image
 * of one at the other edge. */
INLINE void make_bins(const phasors *rows, phase_ramp *ramp, const float complex *response,
                      size_t first, size_t end, phasors *out)
{
    for (size_t k = first; k < end; k++) {
        phasors x[3];
        UNROLLED(m, 3) x[m] = held(rows + ENT_FRAME / 8 * (k % 8) + 3 * (k / 8) + m);
        butterfly_3(x);
        UNROLLED(m, 4)
        if ((m > 0 || first >= EDGE) && (m < 3 || end <= THIRD - EDGE))
            out[grid_bin(k, m)] = weighed(x[(m + 1) % 3], ramp, response, k, m);
    }
}

static void analyse(const ent_frame_timing *t, const float *re, const float *im,
                    ent_spectrum *spectrum)
{
    rotation lo;
    slide_weights weights;
    make_rotation(t->offset_bins / ENT_FRAME, &lo);
    make_slide_weights(t->slide, &weights);
    const float complex *roots = t->roots;
    for (size_t frame = 0; frame < t->frames; frame += WIDTH) {
        phasors room[SLOPE_TAPS + ENT_FRAME];
        phasors *rows = room + SLOPE_TAPS;
        for (size_t part = 0; part < 2; part++)
            gather_rows((part ? im : re) + frame * ENT_FRAME_HOP, &weights, (floats *)room + part);
        for (size_t i = 0; i < ENT_FRAME / 8; i++) {
            phasors x[8];
            UNROLLED(k, 8)
            x[k] = rotated(held(rows + i + k * ENT_FRAME / 8), &lo, i + k * ENT_FRAME / 8);
            butterfly_8(x);
            store_twiddled(x, roots, i, rows + i, ENT_FRAME / 8);
        }
        for (phasors *part = rows; part < rows + ENT_FRAME; part += ENT_FRAME / 8)
            decimate_by_8(part, 3, roots, 8);
        phase_ramp ramp = start_ramp(t, frame, 1);
        phasors *out = ROWS_OF(spectrum, frame);
        make_bins(rows, &ramp, t->response, 0, EDGE, out);
        make_bins(rows, &ramp, t->response, EDGE, THIRD - EDGE, out);
        make_bins(rows, &ramp, t->response, THIRD - EDGE, THIRD, out);
    }
}

/* The first stage of the inverse FFT, as make_bins in reverse. The outer bins alias. */
INLINE void take_bins(const phasors *in, phase_ramp *ramp, const ent_frame_timing *t, size_t first,
                      size_t end, phasors *rows)
{
    const float complex *response = t->response;
    const float complex *roots = t->roots;
    for (size_t k = first; k < end; k++) {
        phasors x[3];
        UNROLLED(m, 4)
        if ((m > 0 || first >= EDGE) && (m < 3 || end <= THIRD - EDGE)) {
            const phasors z = exchanged(weighed(held(in + grid_bin(k, m)), ramp, response, k, m));
            x[(m + 1) % 3] = m == 3 && first >= EDGE ? plus(x[1], z) : z;
        }
        butterfly_3(x);
        UNROLLED(m, 3)
        rows[k + m * THIRD] = m == 0 ? x[0] : multiply(x[m], broadcast_complex(roots[k * m]));
    }
}

/* I or Q of WIDTH frames' hops, from rows that start SLOPE_TAPS before them. */
INLINE void scatter_rows(const floats *rows, const slide_weights *w, float *samples)
{
    for (size_t i = 0; i < ENT_FRAME_HOP; i += WIDTH) {
        floats x[2 * SLOPE_TAPS + WIDTH];
        UNROLLED(k, 2 * SLOPE_TAPS) x[k] = in_register(rows[2 * (i + k)]);
        UNROLLED(k, WIDTH)
        {
            x[k + 2 * SLOPE_TAPS] = in_register(rows[2 * (i + k + 2 * SLOPE_TAPS)]);
            x[k] = slid(x + k, w, ENT_FRAME_LEAD + i + k);
        }
        transpose(x);
        UNROLLED(k, WIDTH) store(samples + k * ENT_FRAME_HOP + i, x[k]);
    }
}

static void synthesise(const ent_frame_timing *t, const ent_spectrum *spectrum, float *re,
                       float *im)
{
    enum { UNUSED = ENT_FRAME / 8 }; /* the first rows, which no hop needs */
    rotation lo;
    slide_weights weights;
    make_rotation(-t->offset_bins / ENT_FRAME, &lo);
    make_slide_weights(-t->slide, &weights);
    for (size_t frame = 0; frame < t->frames; frame += WIDTH) {
        phasors rows[ENT_FRAME];
        phasors kept[ENT_FRAME - UNUSED];
        phase_ramp ramp = start_ramp(t, frame, -1);
        const phasors *in = ROWS_OF(spectrum, frame);
        take_bins(in, &ramp, t, 0, EDGE, rows);
        take_bins(in, &ramp, t, EDGE, THIRD - EDGE, rows);
        take_bins(in, &ramp, t, THIRD - EDGE, THIRD, rows);
        for (size_t m = 0; m < 3; m++) {
            decimate_by_8(rows + m * THIRD, 8, t->roots, 3);
            for (size_t i = 0; i < 8; i++) {
                phasors x[8];
                UNROLLED(k, 8) x[k] = held(rows + m * THIRD + 8 * i + k);
                butterfly_8(x);
                UNROLLED(k, 7)
                kept[m + 3 * i + UNUSED * k] =
                    rotated(exchanged(x[k + 1]), &lo, m + 3 * i + UNUSED * (k + 1));
            }
        }
        for (size_t part = 0; part < 2; part++) {
            const floats *hop = (floats *)(kept + ENT_FRAME_LEAD - SLOPE_TAPS - UNUSED) + part;
            float *samples = part ? im : re;
            scatter_rows(hop, &weights, samples + frame * ENT_FRAME_HOP);
            for (size_t i = 0; i < ENT_FRAME_SPARE && frame + WIDTH >= t->frames; i++) {
                floats x[2 * SLOPE_TAPS + 1];
                UNROLLED(k, 2 * SLOPE_TAPS + 1) x[k] = hop[2 * (ENT_FRAME_HOP + i + k)];
                samples[t->frames * ENT_FRAME_HOP + i] =
                    slid(x, &weights, ENT_FRAME_LEAD + ENT_FRAME_HOP + i)[t->frames - 1 - frame];
            }
        }
    }
}

#endif
