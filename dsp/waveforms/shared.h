/* The state of the shared band's waveform. The servos of dsp/shared/ set its power and read its
 * frames. It has two oscillators for each component of the reading, one on +omega and one on
 * -omega.
 */
#ifndef ENT_DSP_WAVEFORMS_SHARED_H
#define ENT_DSP_WAVEFORMS_SHARED_H

#include "dsp/shared/echo_track.h"
#include "dsp/tones.h"

#define ENT_MAX_BEATS 6

/* A frame's beats. The neighbours' are mixed with q, and are in units of a link of weight 1 at full
 * power and the default gains. */
typedef struct {
    bool is_steady;     /* the echo is as in the frame before: no hop, gap or slip lies between */
    const ent_hop *hop; /* that the echo is of; NULL if none was sent yet */
    double complex heard[ENT_MAX_BEATS]; /* the sum of a_ij p_j exp(j (theta_j - theta_i)) */
    /* The same for the beat between a component's two tones, which has twice those angles. */
    double complex doubled[ENT_MAX_BEATS / 2];
    double complex
        echo[ENT_MAX_BEATS]; /* at full power, with the phase that theta had when it was sent */
} ent_shared_frame;

/* What is left of the band in a gap of the node's own signal, in the same units. */
typedef struct {
    double level;  /* the mean magnitude of the beats */
    double noise;  /* the same at frequencies where no node has a beat */
    double spread; /* the sum of squares of the first beat's terms, over a lone neighbour's */
} ent_gap_reading;

typedef struct {
    /* Set by the servos, and taken up at the next hop. The node is silent until power is above 0.
     */
    double power, centre_hz;
    size_t hops_between_gaps;

    /* Whether a frame holds a hop or a slip shows only in the next one, so the mixer works one
     * frame behind. It is valid if both are steady. */
    ent_shared_frame frame, newest;
    bool is_valid;
    bool has_gap_reading; /* in this block */
    ent_gap_reading gap;
    ent_echo_track track;

    const ent_node_config *config;
    size_t beats;
    const long *beat_bins;
    double pilot, tone; /* amplitudes at full power */
    long band_bins;     /* on either side of the LO, in which neighbours can be */
    ent_hopping hopping;
    ent_tones *tones;
    ent_detector *detector;
    uint64_t sent_blocks, frames, next_hop_block;
    size_t hops_since_gap;
    double pilot_rad;
    double quietest; /* the least echo so far in the present gap; 0 outside one */
} ent_shared_waveform_state;

/* Of one oscillator, while its rate is 0. */
double ent_shared_beat_rad_s(const ent_shared_waveform_state *w, size_t beat);
/* From the pilot to the highest tone. */
long ent_shared_span_bins(size_t beats);

#endif
