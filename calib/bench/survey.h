/* The survey: the impairments of a calibrated bench, beyond what a run needs. It is a central aid,
 * as calibration is. docs/measurements.md gives the methods. */
#ifndef ENT_CALIB_BENCH_SURVEY_H
#define ENT_CALIB_BENCH_SURVEY_H

#include "calib/bench/calibration.h"

#define ENT_TRACE_POINTS 64

typedef struct {
    ent_measured gain_db[2]; /* over a link of weight 1, as each end hears the other */
} ent_surveyed_link;

/* Starts zeroed. */
typedef struct {
    ent_surveyed_radio *radios; /* NULL until the survey is done */
    ent_surveyed_link *links;   /* in the calibration's order */
    double clock_time_s;        /* when each clock_ppm held, from the stream's start */
    /* The coupling function f as the first radio measures it, over a period centred on 0. */
    size_t trace_count; /* 0 or ENT_TRACE_POINTS */
    double trace_x_rad[ENT_TRACE_POINTS];
    ent_measured trace[ENT_TRACE_POINTS];
} ent_survey;

/* Call after ent_calibrate, on its stream. Refines each clock_ppm. config and weights are as for
 * ent_calibrated_node_create. Returns as ent_calibrate; on an error the survey stays zeroed. */
int ent_survey_bench(ent_survey *s, ent_calibration *cal, ent_stream *stream,
                     const ent_node_config *config, const double *weights);
void ent_survey_free(ent_survey *s);

/* The power of a converter's quantisation noise, with full scale at 1; 0 for 0 bits. */
double ent_quantisation_power(int converter_bits);

#endif
