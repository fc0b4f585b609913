/* Senders that are not on a receiver's grid, added path by path at the receiver's own instants:
 * those at another sample rate, and those with no stream, which send only steady tones. So an idle
 * radio costs nothing at its own rate. */
#include "radio/channel/channel_private.h"

#include <errno.h>

/* One path during a chunk. */
typedef struct {
    double complex gain; /* at the first sample, with the phases of both LOs */
    double step_turns;   /* by which its phase moves in each of the receiver's samples */
    double left_s[2];    /* the true times at which the chunk's ends left the sender */
} arrival;

static arrival arrival_of(const ent_chain *tx, const ent_path_state *path, double later_s,
                          const ent_heard_chunk *chunk)
{
    const double chunk_s = ENT_CHUNK * chunk->step_s;
    const double first_s = chunk->first_s - path->delays_s[0] - later_s;
    const double last_s = chunk->first_s + chunk_s - path->delays_s[1] - later_s;
    const ent_lo_span lo = ent_chain_lo(tx, first_s, first_s + chunk_s);
    const double complex first = (double)path->gain.re[0] + I * (double)path->gain.im[0];
    const double complex last = (double)path->gain.re[1] + I * (double)path->gain.im[1];
    const double doppler_turns = carg(last * conj(first)) / ENT_TWO_PI;
    return (arrival){first * ent_phasor(ENT_TWO_PI * (lo.turns - chunk->lo.turns)),
                     (lo.hz * (last_s - first_s) - chunk->lo.hz * chunk_s + doppler_turns) /
                         ENT_CHUNK,
                     {first_s, last_s}};
}

static void add_tone(const ent_chain *tx, const arrival *a, ent_steady_tone tone,
                     const ent_heard_chunk *chunk)
{
    if (tone.gain == 0)
        return;
    double own_s[2];
    for (size_t k = 0; k < 2; k++)
        own_s[k] = a->left_s[k] + ent_crystal_lead_s(tx->crystal, a->left_s[k]);
    ent_chirp c = {.turns = ent_turns_in(tone.hz, own_s[0]),
                   .step_turns = a->step_turns + tone.hz * (own_s[1] - own_s[0]) / ENT_CHUNK};
    c.gain = (float complex)(a->gain * tone.gain) * tx->front.gain *
             ent_filter_gain(chunk->response, c.step_turns);
    if (c.gain != 0)
        ent_kernels()->add_chirp(&c, 0, ENT_CHUNK, chunk->re, chunk->im);
}

static void add_tones(const ent_transceiver *from, const arrival *a, const ent_heard_chunk *chunk)
{
    const ent_chain *tx = &from->chains[ENT_TX];
    add_tone(tx, a, (ent_steady_tone){0, (double complex)tx->front.dc}, chunk);
    for (const ent_steady_tone *tone = from->tones; tone < from->tones + from->tone_count; tone++) {
        add_tone(tx, a, *tone, chunk);
        add_tone(tx, a,
                 (ent_steady_tone){-tone->hz, (double complex)tx->front.image * conj(tone->gain)},
                 chunk);
    }
}

static int add_samples(const ent_bandpass *bandpass, const ent_chain *tx, const arrival *a,
                       ent_sample_window *scratch, const ent_heard_chunk *chunk)
{
    const double sample = ent_chain_sample_at(tx, a->left_s[0]);
    ent_bandpass_link c = {.ratio = (ent_chain_sample_at(tx, a->left_s[1]) - sample) / ENT_CHUNK,
                           .step_turns = a->step_turns,
                           .gain = a->gain};
    const size_t margin = c.ratio > 0 ? ent_bandpass_margin(&c) : 0;
    if (margin == 0)
        return 0;
    const size_t n = (size_t)(c.ratio * ENT_CHUNK) + 2 * margin + 2;
    if (ent_window_reserve(scratch, 0, (int64_t)n) < 0)
        return -ENOMEM;
    c.start = (double)margin + sample - floor(sample);
    ent_window_copy(&tx->antenna, (int64_t)floor(sample) - (int64_t)margin, n, scratch->re,
                    scratch->im);
    ent_bandpass_add(bandpass, &c, scratch->re, scratch->im, n, chunk->re, chunk->im);
    return 0;
}

/* Whether the sender's band can reach the receiver's, with room for the crystals' errors. */
static bool is_near(const ent_tuning *tx, const ent_tuning *rx)
{
    return fabs(tx->lo_hz - rx->lo_hz) < tx->rate_hz + rx->rate_hz + 2e-3 * rx->lo_hz;
}

static int add_link(const ent_channel *ch, ent_transceiver *radio, const ent_link *link,
                    const ent_heard_chunk *chunk)
{
    const ent_transceiver *from = &ch->radios[link->given.from];
    const ent_chain *tx = &from->chains[ENT_TX];
    const double rate_hz = chunk->rx->tuning.rate_hz;
    if (!tx->tuning.is_on || (tx->is_streaming && tx->tuning.rate_hz == rate_hz) ||
        !is_near(&tx->tuning, &chunk->rx->tuning))
        return 0;
    ent_path_state paths[ENT_MAX_PATHS];
    const ent_instants ends = {chunk->first_s, ENT_CHUNK * chunk->step_s, 2, ch->zero_s};
    int status = ent_link_states(link, &ends, paths);
    /* The ripple is a second copy of each path. */
    for (size_t k = 0; k < (link->ripple != 0 ? 2 : 1) * link->path_count && status == 0; k++) {
        const bool is_copy = k >= link->path_count;
        arrival a = arrival_of(tx, &paths[k % link->path_count], is_copy ? 1 / rate_hz : 0, chunk);
        a.gain *= is_copy ? (double complex)link->ripple : 1;
        if (tx->is_streaming)
            status = add_samples(ch->bandpass, tx, &a, &radio->scratch, chunk);
        else
            add_tones(from, &a, chunk);
    }
    return status;
}

int ent_add_off_grid(const ent_channel *ch, ent_transceiver *radio, const ent_heard_chunk *chunk)
{
    int status = 0;
    for (size_t k = 0; k < radio->link_count && status == 0; k++)
        status = add_link(ch, radio, &radio->links[k], chunk);
    return status;
}
