/* The impairments that the simulator and the iiod server share: crystals, front ends, paths, fading
 * and an interferer. One seed draws the same values for both, from a channel's ranges. */
#ifndef ENT_RADIO_SIM_IMPAIRMENTS_H
#define ENT_RADIO_SIM_IMPAIRMENTS_H

#include "dsp/random.h"
#include "radio/channel/config.h"
#include "radio/sim/resampler.h"

#define ENT_SCATTERED_RAYS 16

/* A radio's free-running crystal. True time is counted in samples of the nominal rate, and the
 * crystal is known by how many samples it has run ahead of that. */
typedef struct {
    ent_random random;
    double error_ppm; /* at present */
    double fixed_ppm, walk_ppm, warmup_ppm;
    double walk_step_ppm, warmup_decay;
    double tick_samples, per_tick;
    size_t ticks, depth;  /* depth, the length of the ring, is a power of two */
    double *lead_samples; /* at the start of each of the last ticks, in a ring */
} ent_crystal;

/* A path's gain as scatterers move: Clarke's model, as a sum of rays. Its mean power is 1. */
typedef struct {
    float direct, scattered; /* the amplitude of the last ray, and of each other one */
    float speeds_rad_s[ENT_SCATTERED_RAYS + 1], phases_rad[ENT_SCATTERED_RAYS + 1];
} ent_fading;

typedef struct {
    double complex gain; /* at the carrier */
    float complex ray;   /* a second ray one sample later, over the first: it makes the ripple */
    double delay_s;
    bool fades;
    ent_fading fading;
} ent_drawn_path;

/* The sender's sample that arrives at an instant, and its phase against the receiver's LO. */
typedef struct {
    double sample, turns;
} ent_arrival;

/* One path into a receiver. */
typedef struct {
    size_t from;
    ent_drawn_path path;
    ent_rotation rotation; /* kept by the simulator: for this block, */
    ent_arrival arrival;   /* and at the start of the next chunk */
} ent_sim_link;

/* Every path that a radio hears, its echo first. */
typedef struct {
    ent_sim_link *items;
    size_t count;
} ent_sim_links;

typedef struct {
    double rx_s, tx_s;
} ent_latencies;

/* A receiver's chunk: its two ends in true time, and its LO's phase there, from the carrier. */
typedef struct {
    double true_s[2], lo_turns[2];
} ent_chunk_span;

/* Keeps memory_samples of history in lead_samples, which the caller frees. Returns 0 or -ENOMEM. */
int ent_crystal_init(ent_crystal *c, const ent_impairments *channel, ent_random random,
                     double rate_hz, size_t tick_samples, size_t memory_samples);
/* Extend the known span by a tick. */
void ent_crystal_advance(ent_crystal *c);
/* How many samples the crystal is ahead, at a true time within the remembered span. */
static inline double ent_crystal_lead(const ent_crystal *c, double true_samples)
{
    const double position = true_samples * c->per_tick;
    const long newest = (long)c->ticks - 1;
    const long oldest = c->ticks < c->depth ? 0 : newest + 2 - (long)c->depth;
    long tick = (long)position < newest ? (long)position : newest;
    tick = tick > oldest ? tick : oldest;
    const double before = c->lead_samples[(size_t)tick & (c->depth - 1)];
    const double after = c->lead_samples[(size_t)(tick + 1) & (c->depth - 1)];
    return before + (position - (double)tick) * (after - before);
}

/* The true time at which the crystal has counted own_samples. */
double ent_crystal_true_time(const ent_crystal *c, double own_samples);

/* One direction's converter, IQ image, DC and LO phase noise, and for RX its thermal noise and
 * compression. The kernels apply them. */
void ent_frontend_init(ent_frontend *f, const ent_impairments *channel, ent_random random,
                       double rate_hz);
/* An entry for each radio, which the caller frees as one array; NULL without memory. */
ent_sim_links *ent_draw_links(const ent_channel_config *config, double *max_delay_s);
/* Both directions of a pair draw the same paths. */
ent_drawn_path ent_draw_path(const ent_channel_config *config, const ent_link_config *link,
                             size_t tap);
ent_latencies ent_draw_latencies(const ent_channel_config *config, size_t radio);

/* A path's gain and phase, before fading, for a sender whose LO is so far above the carrier. */
ent_rotation ent_path_rotation(const ent_drawn_path *drawn, double lo_offset_hz, double rate_hz);
/* Apply any fading, for a chunk between two true times. */
void ent_fade(ent_rotation *r, const ent_drawn_path *drawn, const double true_s[2]);
/* Add the interferer, if there is one, while it is in the band. */
void ent_add_interferer(const ent_interferer *source, const ent_chunk_span *span, float *re,
                        float *im);

#endif
