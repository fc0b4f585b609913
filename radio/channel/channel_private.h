/* The channel's true values. Outside this folder only tests may include this file: a node, the
 * planner and calibration have to find these values from samples.
 *
 * Crystals belong to radios, not to links. So each sender is brought once onto a grid of true time
 * and absolute frequency, and each receiver once off it. On the grid a link is one complex gain for
 * each bin, however many taps it has. Radios of one nominal sample rate share a grid. */
#ifndef ENT_RADIO_CHANNEL_CHANNEL_PRIVATE_H
#define ENT_RADIO_CHANNEL_CHANNEL_PRIVATE_H

#include "radio/channel/impairments/effects.h"
#include "radio/channel/impairments/slips.h"
#include "radio/channel/resampler.h"

/* A frame's overlap holds delays of up to this many samples. For a longer path the sender is
 * transformed once more, later by a multiple of it. */
#define ENT_DELAY_STEP 8

/* Where a radio is on the grid. Starts zeroed. */
typedef struct {
    int64_t bin; /* the one nearest to its LO, from the carrier */
    ent_filter_bins response;
} ent_grid_place;

/* A sender's spectrum, later by some multiple of ENT_DELAY_STEP. */
typedef struct {
    size_t users;
    bool is_on_grid; /* in the present step */
    ent_grid_place place;
    ent_spectrum spectrum;
} ent_source;

/* The paths of a link that never change and share a source. */
typedef struct {
    const ent_link *link;
    size_t delay_steps;
    const ent_source *source;
} ent_fixed_term;

/* What a receiver adds up on the grid. */
typedef struct {
    double rate_hz; /* that it was planned for; 0 for none */
    ent_fixed_term *terms;
    ent_shifted_spectrum *senders; /* of the terms, in the present step */
    size_t count;
    float complex *responses; /* by block of bins, then term, then bin */
    int64_t bin;              /* the receiver's, for which they hold */
    bool has_responses, has_moving_paths;
} ent_link_sum;

typedef struct {
    _Alignas(64) ent_chain chains[2];
    ent_crystal crystal;
    ent_slips slips;

    ent_source **sources; /* by steps of delay; each may be NULL */
    size_t source_count;
    ent_steady_tone asked_tones[ENT_MAX_TONES];
    ent_steady_tone tones[ENT_MAX_TONES]; /* the same, after the TX filters */
    size_t tone_count;

    ent_link *links; /* that it hears, its echo first */
    size_t link_count;
    ent_link_sum sum;
    ent_grid_place place;
    ent_frame_timing timing; /* of its RX, in the present step */
    ent_spectrum *heard;     /* in a dense network: the sum of its fixed terms */
    int64_t hop;             /* the next that it receives; before its grid's while it catches up */
    int64_t step_end;        /* the sample at which the present step ends */
    bool is_receiving;       /* its window has been put at the grid's time */
    int64_t next_chunk;      /* the first sample that its RX front end has yet to take */
    ent_sample_window scratch; /* a sender's samples, for a link between two rates */
} ent_transceiver;

typedef struct {
    double rate_hz;
    int64_t hop; /* the next one to work out, counted from true time 0 */
} ent_grid;

/* Some hops of one grid, which all radios go through together. */
typedef struct {
    ent_channel *channel;
    double rate_hz;
    int64_t hop; /* the first */
    size_t frames;
    double first_s, end_s;
    double keep_s, until_s; /* the span for which senders' samples have to be at hand */
} ent_grid_step;

struct ent_channel {
    ent_channel_config config; /* without its links */
    ent_transceiver *radios;
    ent_link *links;
    size_t link_count; /* with the echoes */
    ent_path *paths;
    double max_delay_s, min_latency_s[2];
    bool is_dense;
    ent_transceiver **sorted; /* room for dense_sum.c, with an entry for each radio */
    ent_link_group *groups;

    _Atomic int status; /* the first failure ends all work */
    double now_s, zero_s;
    double history_s; /* for which sent samples are kept before now_s; -inf for not at all */
    size_t faults_done;
    ent_grid *grids;
    size_t grid_count;
    double reached_s;   /* the earliest time of any grid */
    bool has_changed;   /* some radio's settings or streams, since the next two were found */
    double min_rate_hz; /* of any stream */
    bool has_off_grid;  /* some transmitter sends tones, or at another rate than a receiver's */
    float complex roots[ENT_FRAME];
    ent_bandpass *bandpass; /* NULL until streams differ in rate */
};

static inline bool ent_receives_at(const ent_transceiver *radio, double rate_hz)
{
    return radio->chains[ENT_RX].is_streaming && radio->chains[ENT_RX].tuning.rate_hz == rate_hz;
}

static inline bool ent_takes_part(const ent_transceiver *radio, const ent_grid_step *step)
{
    return ent_receives_at(radio, step->rate_hz) && radio->hop == step->hop;
}

/* grid.c: put a receiver that is about to start on a grid, from a true time on. Returns the
 * earliest true time that it can receive. */
double ent_join_grid(ent_channel *ch, ent_transceiver *radio, double true_s);

/* grid_timing.c: a chain's timing in a step, delayed by delay_s, which also moves its place. span
 * gets the samples at the step's start and end. The caller adds to advance_samples by how much the
 * first of them is past the sample that it starts the first hop on. */
ent_frame_timing ent_place_on_grid(ent_grid_place *place, const ent_chain *c,
                                   const ent_grid_step *step, double delay_s, double span[2]);

/* transmitter.c: run the crystal and the front end as far as the step needs, and transform the
 * sources. */
int ent_transmit(ent_transceiver *radio, const ent_grid_step *step);
/* Count one more or one less user of a source. The first returns it, or NULL without memory. */
ent_source *ent_hold_source(ent_transceiver *radio, size_t delay_steps);
void ent_release_source(ent_transceiver *radio, size_t delay_steps);

/* link_sum.c. Plan a receiver's sum for its rate. Returns 0 or -ENOMEM. */
int ent_link_sum_plan(ent_channel *ch, ent_transceiver *radio);
void ent_link_sum_free(ent_link_sum *sum);
/* Follow the places of the receiver and its senders in this step. */
void ent_link_sum_prepare(const ent_channel *ch, ent_transceiver *radio);

/* Returns 0 or a negative errno. */
int ent_add_moving(const ent_transceiver *radio, const ent_grid_step *step, ent_spectrum *out);

/* dense_sum.c: sum the fixed terms of all prepared receivers, each into its `heard`. */
void ent_sum_densely(const ent_grid_step *step, ent_pool *pool);

/* receiver.c. The first finds a receiver's timing and prepares its sum. The second sums its links,
 * unless they are in radio->heard, and fills its queue. */
void ent_prepare_receiver(ent_transceiver *radio, const ent_grid_step *step);
int ent_receive(ent_transceiver *radio, const ent_grid_step *step);

/* off_grid.c: add the senders that are not on the receiver's grid. Returns 0 or a negative errno.
 */
int ent_add_off_grid(const ent_channel *ch, ent_transceiver *radio, const ent_heard_chunk *chunk);

/* radio_faults.c: apply those that are due when the antennas are at a true time. */
int ent_apply_faults(ent_channel *ch, double true_s);

#endif
