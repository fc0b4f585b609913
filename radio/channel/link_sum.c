/* The sum of a receiver's links on the grid. Paths that never change are merged into one gain for
 * each bin. Those that move are worked out for each frame. */
#include "radio/channel/channel_private.h"

#include <errno.h>
#include <stdlib.h>

/* The most that a moving path's delay changes in a step, which a frame's overlap has room for. */
#define MAX_CHANGE_SAMPLES 2.0

static size_t steps_in(double delay_s, double rate_hz)
{
    return (size_t)(fmax(0, delay_s) * rate_hz / ENT_DELAY_STEP);
}

/* The steps of delay that a path can have, from the first to the last. */
static void find_steps(const ent_link *link, const ent_path *path, double rate_hz, size_t steps[2])
{
    for (size_t end = 0; end < 2; end++)
        steps[end] =
            steps_in(path->delay_s + (path->moves ? link->delay_change_s[end] : 0), rate_hz);
}

/* Hold, or release, the sources of every path. Returns 0 or -ENOMEM. */
static int visit_sources(ent_channel *ch, const ent_transceiver *radio, bool holds)
{
    for (const ent_link *link = radio->links; link < radio->links + radio->link_count; link++) {
        for (size_t p = 0; p < link->path_count; p++) {
            size_t steps[2];
            find_steps(link, &link->paths[p], radio->sum.rate_hz, steps);
            for (size_t k = steps[0]; k <= steps[1]; k++) {
                if (!holds)
                    ent_release_source(&ch->radios[link->given.from], k);
                else if (!ent_hold_source(&ch->radios[link->given.from], k))
                    return -ENOMEM;
            }
        }
    }
    return 0;
}

static void add_terms(const ent_channel *ch, ent_link_sum *sum, const ent_link *link)
{
    const size_t first = sum->count;
    for (const ent_path *path = link->paths; path < link->paths + link->path_count; path++) {
        const size_t steps = steps_in(path->delay_s, sum->rate_hz);
        bool is_new = !path->moves;
        for (size_t k = first; k < sum->count; k++)
            is_new &= sum->terms[k].delay_steps != steps;
        if (is_new)
            sum->terms[sum->count++] =
                (ent_fixed_term){link, steps, ch->radios[link->given.from].sources[steps]};
        sum->has_moving_paths |= path->moves;
    }
}

/* Receivers that take their senders in the same order find them in the cache. */
static int by_source(const void *a, const void *b)
{
    const ent_fixed_term *terms[] = {a, b};
    if (terms[0]->link->given.from != terms[1]->link->given.from)
        return terms[0]->link->given.from < terms[1]->link->given.from ? -1 : 1;
    if (terms[0]->link != terms[1]->link)
        return terms[0]->link < terms[1]->link ? -1 : 1;
    return terms[0]->delay_steps < terms[1]->delay_steps ? -1 : 1;
}

int ent_link_sum_plan(ent_channel *ch, ent_transceiver *radio)
{
    ent_link_sum *sum = &radio->sum;
    const double rate_hz = radio->chains[ENT_RX].tuning.rate_hz;
    if (sum->rate_hz == rate_hz)
        return 0;
    if (sum->rate_hz > 0)
        (void)visit_sources(ch, radio, false);
    ent_link_sum_free(sum);
    sum->rate_hz = rate_hz;
    sum->terms =
        calloc(radio->link_count * ent_most_paths(&ch->config.channel), sizeof *sum->terms);
    const bool has_sources = sum->terms && visit_sources(ch, radio, true) == 0;
    for (size_t k = 0; k < radio->link_count && has_sources; k++)
        add_terms(ch, sum, &radio->links[k]);
    if (has_sources)
        qsort(sum->terms, sum->count, sizeof *sum->terms, by_source);
    sum->senders = calloc(sum->count + 1, sizeof *sum->senders);
    sum->responses =
        aligned_alloc(64, (sum->count * ENT_BINS + (size_t)ENT_GAINS_AHEAD * ENT_BIN_BLOCK) *
                              sizeof *sum->responses);
    if (has_sources && sum->senders && sum->responses)
        return 0;
    ent_link_sum_free(sum);
    return -ENOMEM;
}

void ent_link_sum_free(ent_link_sum *sum)
{
    free(sum->terms);
    free(sum->senders);
    free(sum->responses);
    *sum = (ent_link_sum){0};
}

static int64_t first_bin_of(const ent_transceiver *radio)
{
    return radio->place.bin - ENT_BINS / 2;
}

/* The link's ripple in each of the receiver's bins. */
static void make_ripple(const ent_channel *ch, const ent_link *link, int64_t first_bin,
                        float complex *out)
{
    size_t root = (size_t)((first_bin % ENT_FRAME + ENT_FRAME) % ENT_FRAME);
    for (size_t i = 0; i < ENT_BINS; root = 0) {
        const size_t count = ent_min_size(ENT_BINS - i, ENT_FRAME - root);
        for (size_t k = 0; k < count; k++)
            out[i + k] = 1 + link->ripple * ch->roots[root + k];
        i += count;
    }
}

static void make_response(const ent_channel *ch, ent_transceiver *radio, size_t index)
{
    ent_link_sum *sum = &radio->sum;
    const ent_fixed_term *term = &sum->terms[index];
    const ent_link *link = term->link;
    double complex gains[ENT_BINS] = {0};
    for (const ent_path *path = link->paths; path < link->paths + link->path_count; path++) {
        if (path->moves || steps_in(path->delay_s, sum->rate_hz) != term->delay_steps)
            continue;
        const double delay =
            path->delay_s * sum->rate_hz - (double)(term->delay_steps * ENT_DELAY_STEP);
        const double bin_rad = -ENT_TWO_PI * delay / ENT_FRAME;
        const double complex step = ent_phasor(bin_rad);
        double complex gain = path->gain * ent_phasor(bin_rad * (double)first_bin_of(radio));
        for (size_t i = 0; i < ENT_BINS; i++, gain *= step)
            gains[i] += gain;
    }
    float complex ripple[ENT_BINS];
    make_ripple(ch, link, first_bin_of(radio), ripple);
    for (size_t i = 0; i < ENT_BINS; i++)
        sum->responses[(i / ENT_BIN_BLOCK * sum->count + index) * ENT_BIN_BLOCK +
                       i % ENT_BIN_BLOCK] = (float complex)gains[i] * ripple[i];
}

/* A sender that is silent or far away in frequency is shifted out of the receiver's bins. */
static ent_shifted_spectrum shifted(const ent_transceiver *radio, const ent_source *source)
{
    const int64_t out_of_band = 2 * (int64_t)ENT_BINS;
    const int64_t shift = radio->place.bin - source->place.bin;
    const bool is_heard = source->is_on_grid && llabs(shift) < out_of_band;
    return (ent_shifted_spectrum){&source->spectrum, (long)(is_heard ? shift : out_of_band)};
}

void ent_link_sum_prepare(const ent_channel *ch, ent_transceiver *radio)
{
    ent_link_sum *sum = &radio->sum;
    const bool has_moved = !sum->has_responses || sum->bin != radio->place.bin;
    for (size_t k = 0; k < sum->count; k++) {
        sum->senders[k] = shifted(radio, sum->terms[k].source);
        if (has_moved)
            make_response(ch, radio, k);
    }
    sum->bin = radio->place.bin;
    sum->has_responses = true;
}

/* Returns the path's steps of delay. */
static size_t make_moving_path(const ent_transceiver *radio, const ent_link *link, size_t p,
                               const ent_path_state *state, size_t frames, ent_moving_path *out)
{
    const double rate_hz = radio->sum.rate_hz;
    const double middle_s = (state->delays_s[0] + state->delays_s[1]) / 2;
    size_t range[2];
    find_steps(link, &link->paths[p], rate_hz, range);
    const size_t steps =
        (size_t)ent_clamp((double)steps_in(middle_s, rate_hz), (double)range[0], (double)range[1]);
    const double change = ent_clamp((state->delays_s[1] - state->delays_s[0]) * rate_hz,
                                    -MAX_CHANGE_SAMPLES, MAX_CHANGE_SAMPLES);
    const double bin_turns =
        ((double)(steps * ENT_DELAY_STEP) - middle_s * rate_hz + change / 2) / ENT_FRAME;
    const double per_frame = -change / ENT_FRAME / fmax(1, (double)frames - 1);
    const double first_bin = (double)first_bin_of(radio);
    *out = (ent_moving_path){state->gain, bin_turns * first_bin, per_frame * first_bin, bin_turns,
                             per_frame};
    return steps;
}

/* Paths that follow each other and share a source go to the kernel together. */
static int add_moving_link(const ent_transceiver *radio, const ent_link *link,
                           const ent_grid_step *step, ent_spectrum *out)
{
    const double hop_s = ENT_FRAME_HOP / step->rate_hz;
    const ent_instants at = {step->first_s + hop_s / 2, hop_s, step->frames, step->channel->zero_s};
    ent_path_state states[ENT_MAX_PATHS];
    const int status = ent_link_states(link, &at, states);
    ent_moving_path paths[ENT_MAX_PATHS];
    size_t steps[ENT_MAX_PATHS];
    size_t count = 0;
    for (size_t p = 0; p < link->path_count && status == 0; p++) {
        if (link->paths[p].moves) {
            steps[count] =
                make_moving_path(radio, link, p, &states[p], step->frames, &paths[count]);
            count++;
        }
    }
    float complex ripple[ENT_BINS];
    make_ripple(step->channel, link, first_bin_of(radio), ripple);
    for (size_t first = 0, end = 1; first < count; first = end++) {
        while (end < count && steps[end] == steps[first])
            end++;
        const ent_source *source = step->channel->radios[link->given.from].sources[steps[first]];
        if (source->is_on_grid)
            ent_kernels()->add_moving_paths(shifted(radio, source), paths + first, end - first,
                                            ripple, step->frames, out);
    }
    return status;
}

int ent_add_moving(const ent_transceiver *radio, const ent_grid_step *step, ent_spectrum *out)
{
    int status = 0;
    for (size_t k = 0; k < radio->link_count && radio->sum.has_moving_paths && status == 0; k++) {
        const ent_link *link = &radio->links[k];
        bool moves = false;
        for (size_t p = 0; p < link->path_count; p++)
            moves |= link->paths[p].moves;
        status = moves ? add_moving_link(radio, link, step, out) : 0;
    }
    return status;
}
