/* A waveform is the pair p and q of the paper's Fig. 1: what a node sends, and what it mixes the
 * received sum with to get the coupling term. Each is a file in waveforms/, and a line in
 * waveforms/list.h. docs/development.md has a short example. */
#ifndef ENT_DSP_WAVEFORM_H
#define ENT_DSP_WAVEFORM_H

#include "dsp/node_config.h"

#include <complex.h>

/* The rms level at which a scalar's p is sent, with full scale at 1. */
#define ENT_TX_RMS 0.5
/* The greatest amplitude that p may reach. */
#define ENT_TX_PEAK 0.95
/* The least distance from a two-tone slot's centre to another slot, or to the IQ image of one. */
#define ENT_CLEARANCE_BINS 16

/* One neighbour as a waveform with slots hears it. */
typedef struct {
    double complex beat; /* mixed with q: level * exp(j 2 pi (theta_j - theta_i) / period) */
    bool is_silent;      /* in this frame; in holdover, beat is then its last steady value */
    bool is_muted;       /* set by the node, to have the neighbour treated as silent */
} ent_link_state;

/* What q makes of a received block, for one component. Only coupling is required. */
typedef struct {
    double coupling;        /* the sum over j of a_ij f(theta_j - theta_i) */
    double clock_error_ppm; /* positive when the neighbours' trimmed clocks run faster */
    double echo_level;      /* the magnitude of the node's own beat */
    bool is_holding;        /* a link is in holdover */
    double step_rad;        /* to add to the phase of p, to undo a slip */
    ent_link_state *links;  /* the node's array, with an entry for each neighbour */
} ent_mixer_output;

/* The spectrum of p. Without slots, leave it all zero. With slots, a scalar needs all of it but
 * detuning_rad_s, pitch_bins and the last two. */
typedef struct {
    long beat_bins;           /* config->beat_bins, at which |p|^2 repeats */
    double detuning_rad_s;    /* added to d theta / dt, from one component to the next */
    long low_bins, high_bins; /* the band of one component, from its subcarrier */
    long pitch_bins;          /* from one component's subcarrier to the next */
    long width_bins;          /* of all components together */
    long extra_bins; /* by which a slot needs more than ENT_CLEARANCE_BINS; see envelope.c */
    /* The magnitude of each odd harmonic of |p|^2, divided by ENT_TWO_TONE_LEVEL. */
    double levels[ENT_MAX_HARMONICS];
    double xmod_ratio, tx_xmod; /* see echo_cancel.h */
} ent_waveform_info;

/* The planner and the run read these properties, and never ask for a waveform by name. One left
 * out is zero, which suits a scalar with f = sin, sent in the whole band with no calibration. */
typedef struct {
    /* Each node sends in a frequency slot of its own, and mix fills in the links. Calibration then
     * measures clocks and links, and without slots only loop delays. A run without slots therefore
     * states an uncertainty only on radios that share a clock and have symmetric links. */
    bool has_slots;
    bool sends_two_tones; /* a scalar's p for f = sin is calibration's own, so it can go without */
    bool carries_vectors; /* of up to ENT_MAX_AIR_COMPONENTS */
    bool shapes_f;        /* it can make any f from config->harmonics */
    bool tracks_clocks;   /* mix gives clock_error_ppm, which `entrain node` relies on */
    bool couples_by_amplitude; /* a_ij is the link's amplitude gain, and not its power gain */

    /* 0 if it cannot run in half duplex; or the factor by which f can then be steeper. */
    double half_duplex_steepness;
    /* The rms share by which a link's two directions still differ after link AGC. It is an
     * allowance in the stated uncertainty, fitted to simulated runs: 1e-3 for tones and 12e-3 for
     * pulses. Give one with has_slots. */
    double link_asymmetry;

    /* May be NULL. The planner calls it too, with only the fields that ent_plan_node_config sets.
     */
    void (*describe)(const ent_node_config *config, ent_waveform_info *info);
    /* self is `size` zeroed bytes that belong to one node, and config and info outlive it. init
     * returns 0, -ENOMEM or -EINVAL; release is called either way, and may be NULL. */
    size_t size;
    int (*init)(void *self, const ent_node_config *config, const ent_waveform_info *info);
    void (*release)(void *self);
    /* Called once a block, mix first; neither may allocate. states and out have an entry for each
     * component. generate adds a block of p to tx, which starts as zeros. */
    void (*generate)(void *self, const ent_node_state *states, float complex *tx);
    void (*mix)(void *self, const float complex *rx, const ent_node_state *states,
                ent_mixer_output *out);
} ent_waveform_ops;

#define ENT_WAVEFORM(word, ops) extern const ent_waveform_ops ops;
#include "dsp/waveforms/list.h"
#undef ENT_WAVEFORM

/* By position in waveforms/list.h; NULL for any other number. */
const ent_waveform_ops *ent_waveform_at(int index);
/* Their words in that order, each after ", ". */
extern const char ent_waveform_words[];
ent_waveform_info ent_waveform_describe(const ent_node_config *config);

ent_harmonics ent_sine_harmonics(void);
double ent_harmonics_at(const ent_harmonics *f, double x_rad);
/* A beat's frequency while d theta / dt is 0. */
double ent_beat_rad_s(double rate_hz, size_t block, long beat_bins);
/* The rate of the phase of p, per second of the network's time, for a given d theta / dt. */
double ent_phase_rate_rad_s(const ent_node_config *config, const ent_waveform_info *info,
                            size_t component, double rate_rad_s);

#endif
