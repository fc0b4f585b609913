/* One sensor's loop, the paper's Fig. 1: send p, hear the neighbours' sum, mix it with q and steer
 * theta by the result. The configuration and the received samples are all that a node knows. */
#ifndef ENT_DSP_NODE_H
#define ENT_DSP_NODE_H

#include "dsp/waveform.h"

#include <complex.h>
#include <stdbool.h>
#include <stddef.h>

/* The beat of a run, in bins: the lowest that the squared Hann window keeps clear of DC and that
 * turns a whole number of times in a block. */
#define ENT_BEAT_BINS 4
/* Any other beat is at least this, so that its sidebands are wholly outside a slot. */
#define ENT_WIDE_BEAT_BINS 12
/* How far from its place a slot's tone is still summed. */
#define ENT_SLOT_REACH_BINS 7
/* The correlation between the detector's noise in one frame and in the next, which overlaps it;
 * and what that does to the variance of a long average. */
#define ENT_FRAME_CORRELATION (3.0 / 70)
#define ENT_FRAME_OVERLAP (1 + 2 * ENT_FRAME_CORRELATION)
#define ENT_NO_NEIGHBOUR ((size_t)-1)

typedef enum {
    ENT_REFERENCE_ECHO,  /* q follows the node's own signal as it is received */
    ENT_REFERENCE_LOCAL, /* q follows the node's present state */
} ent_reference;

typedef struct {
    double slot_hz; /* midway between its two tones, from the carrier */
    double weight;  /* the a_ij that the link is levelled to */
    double level;   /* the size of its beat when last measured */
    double delay_s; /* its path's delay beyond the echo's */
} ent_neighbour;

typedef struct {
    ent_waveform_kind waveform;
    ent_reference reference;
    double rate_hz;
    size_t block;   /* samples in a step: a power of two, ENT_WAVEFORM_SEGMENT or more */
    long beat_bins; /* ENT_BEAT_BINS, or an even and wide one */

    /* More than one component or harmonic needs the neighbours listed, and so does a pulse. */
    size_t components;       /* L; 0 stands for 1 */
    ent_harmonics harmonics; /* zeros stand for sin */
    int is_half_duplex;      /* for pulses of one component, once the loop has closed */

    double omega_rad_s[ENT_MOST_VOICES];                  /* the node's own reading */
    double gain_rad_s[ENT_MOST_VOICES * ENT_MOST_VOICES]; /* K / c_i, or K Q_i^-1 as L x L */
    double start_rad[ENT_MOST_VOICES];                    /* the beats' phases at the start */
    double loop_delay_s; /* from writing a sample to reading it back */

    double carrier_hz; /* that the network agreed on */
    double lo_hz;      /* that this radio is tuned to */
    double clock_ppm;  /* this crystal against the network's; positive is fast */
    double slot_hz;

    /* With no neighbours listed the node is uncalibrated: it weighs the whole band alike, takes a
     * link of weight 1 to have this power gain, and tracks nothing. */
    const ent_neighbour *neighbours;
    size_t neighbour_count;
    double nominal_link_gain;

    /* The loop closes after align_rounds rounds. In each, the node waits flush_blocks for the air
     * to settle and then steps its phase onto that of its parent, if it has one. */
    size_t flush_blocks;
    size_t align_rounds;
    size_t parent;      /* index into neighbours, or ENT_NO_NEIGHBOUR */
    size_t hold_blocks; /* the longest that a link is carried over a slip; 0: never */
    /* A sender that is silent for longer, while the echo is heard, has gone; 0: only as above. */
    size_t absence_blocks;
} ent_node_config;

/* Of one component. */
typedef struct {
    bool running;      /* the loop is closed */
    bool is_holding;   /* a link over a slip, so its rate says nothing new */
    double time_s;     /* since it closed, by the trimmed clock */
    double theta_rad;  /* gained since it closed, unwrapped */
    double rate_rad_s; /* d theta / dt in the last block: the running estimate */
    double clock_ppm;  /* as tracked */
    double coupling;   /* the sum over j of a_ij f(theta_j - theta_i) in the last block */
} ent_node_state;

typedef struct ent_node ent_node;

/* Copies the configuration. Returns 0, -ENOMEM or -EINVAL. The caller owns *out. One thread per
 * object. */
int ent_node_create(ent_node **out, const ent_node_config *config);
/* Take a received block and give the next one to send. Never allocates. */
void ent_node_step(ent_node *node, const float complex *rx, float complex *tx);
/* The sensor has a new reading. */
void ent_node_set_omega(ent_node *node, size_t component, double omega_rad_s);
/* While a neighbour's slot is shut, it seems silent. */
void ent_node_shut_slot(ent_node *node, size_t neighbour, bool is_shut);
/* The angle of theta by which its first round of alignment moved a component; NAN until then. */
double ent_node_first_step_rad(const ent_node *node, size_t component);
/* Move a component's phase on the air, by an angle of theta. Its state does not count that. */
void ent_node_step_phase(ent_node *node, size_t component, double step_rad);
const ent_node_config *ent_node_get_config(const ent_node *node);
/* One for each component. */
const ent_node_state *ent_node_get_state(const ent_node *node);
/* A neighbour's beat in the last frame, mixed with q and not yet levelled:
 * level * exp(j 2 pi (theta_j - theta_i) / period). */
double complex ent_node_link(const ent_node *node, size_t component, size_t neighbour);
/* Whether that beat was there. If not, its last value may stand in for it. */
bool ent_node_hears(const ent_node *node, size_t component, size_t neighbour);
/* The size of the node's own beat in the last frame. */
double ent_node_echo_level(const ent_node *node);
void ent_node_destroy(ent_node *node); /* NULL is fine */

/* Whether it has one component, f = sin and no pulses. */
bool ent_node_is_plain(const ent_node_config *config);
/* The beat's frequency with theta at rest. */
double ent_beat_rad_s(double rate_hz, size_t block, long beat_bins);

#endif
