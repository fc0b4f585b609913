/* The AD9361's filters in one direction: its analog low-pass filters and its FIR. Their mean delay
 * is left out, since it is a part of the radio's latency. Frequencies are in cycles a sample. */
#ifndef ENT_RADIO_CHANNEL_IMPAIRMENTS_FILTERS_H
#define ENT_RADIO_CHANNEL_IMPAIRMENTS_FILTERS_H

#include "dsp/maths.h"
#include "radio/channel/channel.h"

typedef struct {
    ent_fir fir;
    double fir_rate;                 /* at which its taps run, over the sample rate */
    double third_order, first_order; /* the analog filters' corners; infinite for none */
    unsigned version;                /* counts the changes */
    /* Filters that ring for longer than a frame's overlap, or that shape the receiver's noise, run
     * on the samples, for I and for Q. NULL while they act on the bins, which costs nothing. */
    void *sample_filters[2];
} ent_filters;

/* The gain in each of a radio's bins, for an LO so far above the middle one. */
typedef struct {
    float complex gains[ENT_BINS];
    float offset_bins;
    unsigned version; /* of the filters */
} ent_filter_bins;

/* For a zeroed f, or again after any change. Returns 0 or -ENOMEM. */
int ent_filters_design(ent_filters *f, int direction, const ent_tuning *tuning, bool has_filters);
/* The whole response at one frequency. */
float complex ent_filters_at(const ent_filters *f, double frequency);
/* The part of it that acts on the bins, times a factor. */
void ent_filters_to_bins(const ent_filters *f, float offset_bins, float factor,
                         ent_filter_bins *out);
/* Interpolated between the bins, and 0 outside them. */
float complex ent_filter_gain(const ent_filter_bins *bins, double frequency);
/* The other part, on a chunk. */
void ent_filters_run(ent_filters *f, float *re, float *im);
void ent_filters_free(ent_filters *f);

#endif
