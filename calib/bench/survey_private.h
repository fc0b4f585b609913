/* The parts of ent_survey_bench, in order, and what they share. */
#ifndef ENT_CALIB_BENCH_SURVEY_PRIVATE_H
#define ENT_CALIB_BENCH_SURVEY_PRIVATE_H

#include "calib/bench/stages.h"
#include "calib/bench/survey.h"
#include "dsp/detector.h"

/* Bins on either side of DC or a mirror that are not taken for noise. */
#define ENT_CLEAR_BINS 32

/* Each radio's, for the whole survey. */
typedef struct {
    ent_tones *tones;
    ent_detector *detector;
} ent_instrument;

typedef struct {
    ent_survey *survey;
    ent_calibration *cal;
    ent_stream *stream;
    const ent_radio_set *bench;
    ent_instrument *instruments;
    double bin_hz;
} ent_surveyor;

int ent_survey_floors(const ent_surveyor *s);
int ent_survey_turns(const ent_surveyor *s);
int ent_survey_watch(const ent_surveyor *s);
int ent_survey_function(const ent_surveyor *s, const ent_node_config *config,
                        const double *weights);

/* Where a sender's slot lies in a radio's own samples. */
double ent_slot_bins(const ent_surveyor *s, size_t sender, size_t radio);
/* A block of the plain beat, in the radio's slot. */
void ent_send_in_slot(const ent_surveyor *s, size_t radio, float complex *tx);
/* The power of a plain beat's two tones in the last frame, over what lies beside them. */
double ent_pair_power(const ent_detector *d, double centre_bins);

#endif
