/* All that a node is told, and the state that it keeps. Beside this it knows only its samples.
 *
 * A block is the samples of one step. A frame is the last two blocks, which the detector transforms
 * together, so a bin is rate_hz / (2 block) wide. The echo is the node's own signal, as its own
 * receiver hears it. The beat is the frequency at which a waveform's envelope repeats. */
#ifndef ENT_DSP_NODE_CONFIG_H
#define ENT_DSP_NODE_CONFIG_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define ENT_MAX_AIR_COMPONENTS 8
#define ENT_MAX_HARMONICS 4
/* The beat of a run: the lowest that the squared Hann window keeps clear of DC, and that completes
 * a whole number of cycles in a block. */
#define ENT_BEAT_BINS 4
/* Any other beat is at least this, so that its sidebands fall wholly outside a slot. */
#define ENT_WIDE_BEAT_BINS 12
#define ENT_NO_NEIGHBOUR ((size_t)-1)

/* Where the mixing waveform q takes its phase from. */
typedef enum {
    ENT_REFERENCE_ECHO,  /* the echo, which is delayed as much as the neighbours' signals are */
    ENT_REFERENCE_LOCAL, /* the node's present phase */
} ent_reference;

/* The coupling function as a Fourier series: f(x) = sum over h of
 * weights[h] sin((2 h + 1) 2 pi x / period_rad). */
typedef struct {
    size_t count;
    double period_rad;
    double weights[ENT_MAX_HARMONICS];
} ent_harmonics;

/* What calibration found of one neighbour. */
typedef struct {
    double slot_hz; /* the centre of its frequency slot, from the carrier */
    double weight;  /* the a_ij to which link AGC brings the link */
    double level;   /* the magnitude of its beat, with full scale at 1 */
    double delay_s; /* of its path, less that of the echo's path */
} ent_neighbour;

typedef struct {
    int waveform; /* its position in waveforms/list.h; 0 is the envelope */
    ent_reference reference;
    double rate_hz;
    size_t block;   /* samples in a step: a power of two, ENT_TONE_SAMPLES or more */
    long beat_bins; /* ENT_BEAT_BINS, or an even number from ENT_WIDE_BEAT_BINS up */

    /* More than one component or harmonic needs the neighbours listed. */
    size_t components;       /* L, the length of the reading; 0 stands for 1 */
    ent_harmonics harmonics; /* zeros stand for sin */
    bool is_half_duplex; /* blank the receiver while the echo arrives, once the loop is closed */
    bool holds_q;        /* keep q constant over a block, as recordings before format 3 did */

    double omega_rad_s[ENT_MAX_AIR_COMPONENTS]; /* the node's reading, as a frequency */
    /* K / c_i; for a vector K Q_i^-1, as L x L by rows. */
    double gain_rad_s[ENT_MAX_AIR_COMPONENTS * ENT_MAX_AIR_COMPONENTS];
    double start_rad[ENT_MAX_AIR_COMPONENTS]; /* the first phase of p */
    double loop_delay_s;                      /* from writing a sample to reading it back */
    double tx_compression; /* the TX gain falls by this times the power that is sent */

    double carrier_hz; /* that the network agreed on */
    double lo_hz;      /* that this radio is tuned to */
    double clock_ppm;  /* this crystal against the network's; positive is fast */
    double slot_hz;    /* the centre of the node's own slot, from the carrier */

    uint64_t hop_seed; /* in the shared band */

    /* With no neighbours listed the node is uncalibrated: it weighs the whole band alike, takes a
     * link of weight 1 to have the power gain nominal_link_gain, and tracks nothing. */
    const ent_neighbour *neighbours;
    size_t neighbour_count;
    double nominal_link_gain;

    size_t settle_blocks; /* after which anything sent has reached every receiver */
    size_t align_rounds;  /* of phase alignment, before the loop closes */
    size_t parent;        /* the neighbour to align with, or ENT_NO_NEIGHBOUR */
    size_t hold_blocks;   /* the longest holdover of a link after a slip; 0 for none */
    /* A holdover also ends when the neighbour has been silent this long while the echo was heard;
     * 0 for no such limit. */
    size_t absence_blocks;
} ent_node_config;

/* The oscillator of one component. */
typedef struct {
    bool is_closed;    /* the loop is closed */
    bool is_settled;   /* no phase step of the alignment is still on its way back */
    bool is_holding;   /* a link is in holdover, so the rate carries no new information */
    double time_s;     /* since the loop closed, by the trimmed clock */
    double theta_rad;  /* gained since the loop closed, unwrapped */
    double rate_rad_s; /* d theta / dt in the last block: the running estimate */
    double clock_ppm;  /* this crystal against the network's, as tracked; positive is fast */
    double coupling;   /* the sum over j of a_ij f(theta_j - theta_i) in the last block */
    /* What a waveform makes p from: its phase at the first sample of the next block, and the rate
     * of that on the sample clock. It is the beat's phase plus theta, with a period of f counted as
     * 2 pi. */
    double phase_rad, phase_rate_rad_s;
} ent_node_state;

#endif
