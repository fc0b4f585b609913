/* The simulated links, as gains on each bin of the channel's grid, and tones that bypass the grid.
 */
#ifndef ENT_DSP_KERNELS_LINKS_H
#define ENT_DSP_KERNELS_LINKS_H

#include "dsp/kernels/filter_bank.h"

/* The bins whose sums stay in registers. */
#if WIDTH == 16 || defined(__aarch64__)
#define BINS_AT_ONCE 8
#else
#define BINS_AT_ONCE 4
#endif

INLINE phasors multiply_add(phasors sum, phasors a, phasors b)
{
    return (phasors){sum.re + a.re * b.re - a.im * b.im, sum.im + a.re * b.im + a.im * b.re};
}

/* Whether a block of bins from this one on has any of a spectrum's. The rest are its zeros. */
INLINE bool overlaps(long bin)
{
    return (unsigned long)(bin + ENT_BIN_BLOCK) <= ENT_BINS + ENT_BIN_BLOCK;
}

/* Some bins of some frames. Each receiver's sums are the same in a group of any size. */
INLINE void sum_bins(const ent_link_group *g, size_t receivers, size_t first_bin, size_t bins,
                     size_t frame)
{
    const size_t in_block = first_bin % ENT_BIN_BLOCK;
    const float complex *gains[ENT_GROUP_RECEIVERS];
    phasors sums[ENT_GROUP_RECEIVERS][BINS_AT_ONCE];
    UNROLLED(r, receivers)
    {
        gains[r] = g->gains[r] + (first_bin - in_block) * g->count + in_block;
        UNROLLED(k, bins) sums[r][k] = (phasors){{0}, {0}};
    }
    for (size_t i = 0; i < g->count; i++) {
        const long bin = (long)first_bin + g->senders[i].shift_bins;
        if (!overlaps(bin))
            continue;
        const phasors *in = ROWS_OF(g->senders[i].spectrum, frame) + bin;
        __asm__("" : "+r"(in)); /* or GCC works out each row's address anew */
        UNROLLED(r, receivers) __builtin_prefetch(gains[r] + (i + ENT_GAINS_AHEAD) * ENT_BIN_BLOCK);
        UNROLLED(k, bins)
        {
            const phasors x = held(in + k);
            UNROLLED(r, receivers)
            sums[r][k] =
                multiply_add(sums[r][k], x, broadcast_complex(gains[r][i * ENT_BIN_BLOCK + k]));
        }
    }
    UNROLLED(r, receivers) UNROLLED(k, bins) ROWS_OF(g->out[r], frame)[first_bin + k] = sums[r][k];
}

/* For dense networks this is a product of matrices for each bin. OpenBLAS's cgemm takes longer,
 * since it repacks the gains at each call, and has only ENT_FRAMES columns to use them on. */
static void sum_links(const ent_link_group *group, size_t first_bin, size_t frames)
{
    const size_t end = first_bin + ENT_BIN_BLOCK;
    for (size_t frame = 0; frame < frames; frame += WIDTH) {
        for (size_t bin = first_bin; bin < end && group->receivers == 1; bin += BINS_AT_ONCE)
            sum_bins(group, 1, bin, BINS_AT_ONCE, frame);
        for (size_t bin = first_bin; bin < end && group->receivers == 2; bin += BINS_AT_ONCE / 2)
            sum_bins(group, 2, bin, BINS_AT_ONCE / 2, frame);
        for (size_t bin = first_bin; bin < end && group->receivers == 3; bin += BINS_AT_ONCE / 2)
            sum_bins(group, 3, bin, BINS_AT_ONCE / 2, frame);
    }
}

static void add_moving_paths(ent_shifted_spectrum sender, const ent_moving_path *paths,
                             size_t count, const float complex *response, size_t frames,
                             ent_spectrum *out)
{
    for (size_t frame = 0; frame < frames; frame += WIDTH) {
        phasors gains[ENT_MAX_MOVING_PATHS];
        phasors steps[ENT_MAX_MOVING_PATHS];
        for (size_t p = 0; p < count; p++) {
            const ent_moving_path *path = &paths[p];
            gains[p] =
                multiply((phasors){load(path->gain.re + frame), load(path->gain.im + frame)},
                         phasor_of(turns_of_frames(path->turns, path->turns_per_frame, frame)));
            steps[p] =
                small_phasor_of(turns_of_frames(path->bin_turns, path->bin_turns_per_frame, frame));
        }
        for (size_t first = 0; first < ENT_BINS; first += BINS_AT_ONCE) {
            phasors sums[BINS_AT_ONCE] = {0};
            for (size_t p = 0; p < count; p++) {
                UNROLLED(k, BINS_AT_ONCE)
                {
                    sums[k] = plus(sums[k], gains[p]);
                    gains[p] = multiply(gains[p], steps[p]);
                }
            }
            if (!overlaps((long)first + sender.shift_bins))
                continue;
            const phasors *in = ROWS_OF(sender.spectrum, frame) + (long)first + sender.shift_bins;
            phasors *heard = ROWS_OF(out, frame) + first;
            UNROLLED(k, BINS_AT_ONCE)
            heard[k] = multiply_add(heard[k], in[k],
                                    multiply(sums[k], broadcast_complex(response[first + k])));
        }
    }
}

static void multiply_by_rays(const ent_ray *rays, size_t count, ent_frame_gains *gain)
{
    for (size_t frame = 0; frame < ENT_FRAMES; frame += WIDTH) {
        phasors sum = {0};
        for (const ent_ray *ray = rays; ray < rays + count; ray++) {
            const phasors z = phasor_of(turns_of_frames(ray->turns, ray->turns_per_frame, frame));
            sum = (phasors){sum.re + ray->amplitude * z.re, sum.im + ray->amplitude * z.im};
        }
        sum = multiply(sum, (phasors){load(gain->re + frame), load(gain->im + frame)});
        store(gain->re + frame, sum.re);
        store(gain->im + frame, sum.im);
    }
}

static void add_chirp(const ent_chirp *c, size_t first, size_t end, float *re, float *im)
{
    const phasors gain = broadcast_complex(c->gain);
    const floats indices = element_indices();
    for (size_t i = first / WIDTH * WIDTH; i < end; i += WIDTH) {
        const double at = (double)i;
        const float turns = fraction_of(c->turns + at * (c->step_turns + at * c->sweep_turns));
        const float step = fraction_of(c->step_turns + 2 * at * c->sweep_turns);
        const phasors z =
            multiply(gain, phasor_of(turns + indices * (step + indices * (float)c->sweep_turns)));
        const ints is_on = (indices + (float)i >= (float)first) & (indices + (float)i < (float)end);
        store(re + i, load(re + i) + (floats)(is_on & (ints)z.re));
        store(im + i, load(im + i) + (floats)(is_on & (ints)z.im));
    }
}

#endif
