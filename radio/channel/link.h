/* The paths from one radio to another. These are true values: outside this folder only tests may
 * include this file. */
#ifndef ENT_RADIO_CHANNEL_LINK_H
#define ENT_RADIO_CHANNEL_LINK_H

#include "dsp/maths.h"
#include "dsp/random.h"
#include "radio/channel/config.h"

#define ENT_LIGHT_M_S 299792458.0
#define ENT_SCATTERED_RAYS 16
#define ENT_MAX_PATHS (ENT_MAX_TAPS + 1) /* the taps, and a reflection */
_Static_assert(ENT_MAX_PATHS <= ENT_MAX_MOVING_PATHS, "the kernel has to take all of a link");

/* A path's gain as scatterers move: Clarke's model, as a sum of rays. Its mean power is 1. */
typedef struct {
    float direct, scattered; /* the amplitude of the last ray, and of each other one; or zeros */
    float doppler_hz[ENT_SCATTERED_RAYS + 1], turns[ENT_SCATTERED_RAYS + 1];
} ent_fading;

typedef struct {
    double complex gain; /* at the carrier */
    double delay_s;
    bool moves;        /* its gain or delay changes with time */
    ent_random random; /* for what is drawn for this path */
    ent_fading fading;
} ent_path;

/* The length of a reflected path swings about its mean by two sinusoids. */
typedef struct {
    size_t path; /* 0 if the link has none */
    double peaks_m[2], speeds_rad_s[2], phases_rad[2];
} ent_reflection;

typedef struct {
    ent_link_config given;
    const ent_channel_config *config;
    ent_path *paths;
    size_t path_count;
    float complex ripple;     /* a copy of every path, one sample later, has this relative gain */
    double delay_change_s[2]; /* the least and the most that time can add to a path's delay */
    ent_reflection reflection;
    bool has_moving_end;
    ent_link_trace_reader *trace; /* or NULL */
} ent_link;

/* Evenly spaced true times. */
typedef struct {
    double first_s, step_s;
    size_t count;  /* up to ENT_FRAMES */
    double zero_s; /* the true time at which scenario time starts; infinite until it has */
} ent_instants;

/* A path at those instants. Its delay is linear between the first and the last. */
typedef struct {
    ent_frame_gains gain;
    double delays_s[2];
} ent_path_state;

/* Something that shapes a link. Both directions of a pair have to come out the same. Each function
 * returns 0 or a negative errno. */
typedef struct {
    int (*draw)(ent_link *link);
    /* Change the states of the paths that move. NULL for an effect that is constant. */
    int (*vary)(const ent_link *link, const ent_instants *at, ent_path_state *paths);
} ent_link_effect;

/* For a link whose first two members are set, and whose paths have room for ent_most_paths. */
int ent_link_draw(ent_link *link);
size_t ent_most_paths(const ent_impairments *levels);
/* The states of all the link's paths. Returns 0 or a negative errno. */
int ent_link_states(const ent_link *link, const ent_instants *at, ent_path_state *paths);
void ent_link_free(ent_link *link);

static inline bool ent_is_echo(const ent_link *link)
{
    return link->given.from == link->given.to;
}

/* A stream of draws that both directions share. */
static inline ent_random ent_pair_stream(const ent_link *link, const char *purpose, size_t tap,
                                         size_t taps)
{
    const uint64_t low = ent_min_size(link->given.from, link->given.to);
    const uint64_t pair = low << 32 | (link->given.from + link->given.to - low);
    return ent_random_stream(link->config->seed, purpose, pair * taps + tap);
}

/* The true time of an instant. */
static inline double ent_instant_s(const ent_instants *at, size_t k)
{
    return at->first_s + (double)k * at->step_s;
}

static inline double ent_scenario_s(const ent_instants *at, size_t k)
{
    return fmax(0, ent_instant_s(at, k) - at->zero_s);
}

static inline void ent_scale_state(ent_path_state *path, size_t k, double complex factor)
{
    const float complex z = (path->gain.re[k] + I * path->gain.im[k]) * (float complex)factor;
    path->gain.re[k] = crealf(z);
    path->gain.im[k] = cimagf(z);
}

/* Multiply the gains of some paths by a factor whose logarithm goes linearly from the first
 * instant to the last. */
static inline void ent_sweep_states(ent_path_state *paths, size_t count, const ent_instants *at,
                                    const double complex logs[2])
{
    const double complex step = cexp((logs[1] - logs[0]) / fmax(1, (double)at->count - 1));
    double complex factor = cexp(logs[0]);
    for (size_t k = 0; k < at->count; k++, factor *= step)
        for (size_t p = 0; p < count; p++)
            ent_scale_state(&paths[p], k, factor);
}

#endif
