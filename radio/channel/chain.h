/* One direction of a simulated radio, from its host's queue to its antenna. These are true values:
 * outside this folder only tests may include this file. */
#ifndef ENT_RADIO_CHANNEL_CHAIN_H
#define ENT_RADIO_CHANNEL_CHAIN_H

#include "radio/channel/channel.h"
#include "radio/channel/impairments/crystal.h"
#include "radio/channel/impairments/filters.h"
#include "radio/channel/sample_window.h"

typedef struct {
    int direction;
    const ent_impairments *levels;
    const ent_channel_config *config;
    const ent_crystal *crystal;
    ent_random random;
    double latency_s;
    float mismatch; /* the gain error, as an amplitude ratio */

    ent_tuning asked;  /* by the host */
    ent_tuning tuning; /* the same, with the faults */
    double fault_db;
    bool is_faulted_off;
    ent_frontend front;
    ent_filters filters;

    bool is_streaming;
    double start_s; /* the own time at which sample 0 is at the antenna */
    ent_sample_queue queue;
    ent_sample_window antenna;
} ent_chain;

/* An impairment of a front end. Either function may be NULL. */
typedef struct {
    /* Draw what lasts for the radio's life, from c->random. */
    void (*draw)(ent_chain *c);
    /* Follow c->tuning. before is all zeros at the first call. */
    void (*retune)(ent_chain *c, const ent_tuning *before);
} ent_frontend_effect;

/* An LO between two true times, against the carrier. */
typedef struct {
    double turns; /* its phase at the first, less whole turns */
    double hz;    /* its mean frequency */
} ent_lo_span;

/* Draw the front end of a chain whose first five members are set. */
void ent_chain_draw(ent_chain *c);
/* Follow a change of the host's settings or of the faults. Returns 0 or -ENOMEM. */
int ent_chain_retune(ent_chain *c);
/* The sample that is at the antenna at a true time, with its fraction; and the reverse. */
double ent_chain_sample_at(const ent_chain *c, double true_s);
double ent_chain_time_of(const ent_chain *c, double sample);
ent_lo_span ent_chain_lo(const ent_chain *c, double first_s, double last_s);
void ent_chain_free(ent_chain *c);

/* The phase that a frequency gathers in a time, less whole turns. It stays exact over days. */
static inline double ent_turns_in(double hz, double time_s)
{
    const double turns = hz * time_s;
    return turns - floor(turns) + fma(hz, time_s, -turns);
}

/* A phasor of this level and a random phase. */
static inline float complex ent_random_phasor(ent_random *random, double level_db)
{
    return (float complex)(ent_db_to_amplitude(level_db) *
                           ent_phasor(ent_random_uniform(random, 0, ENT_TWO_PI)));
}

#endif
