/* What a calibrated bench is like, beyond what a run needs. docs/measurements.md gives the methods.
 */
#ifndef ENT_CALIB_BENCH_SURVEY_H
#define ENT_CALIB_BENCH_SURVEY_H

#include "calib/bench/calibration.h"
#include "dsp/tally.h"

#define ENT_TRACE_POINTS 64

/* Levels in dBFS are at the radio's calibrated RX gain. */
typedef struct {
    ent_measured clock_ppm, drift_ppm_s; /* against the mean of the bench */
    ent_measured wander_ppm;             /* the random walk of that, per root second */
    ent_measured noise_dbfs;             /* over the whole sample rate, with all silent */
    ent_measured echo_db;                /* over a link of weight 1 */
    ent_measured dc_dbfs;
    ent_measured tx_image_dbc, rx_image_dbc, echo_image_dbc;
    ent_measured im3_dbc;                       /* for two tones at the working level */
    ent_measured linewidth_hz, phase_floor_dbc; /* the mean of the TX and the RX LO */
} ent_surveyed_radio;

typedef struct {
    ent_measured gain_db[2]; /* over a link of weight 1, as each end hears the other */
} ent_surveyed_link;

/* Starts zeroed. */
typedef struct {
    ent_surveyed_radio *radios; /* NULL until the survey is done */
    ent_surveyed_link *links;   /* as the calibration's */
    double clock_time_s;        /* of the clocks, from the start of the stream */
    /* f as the first radio makes it, at even steps from minus half its period; 0 or all points. */
    size_t trace_count;
    double trace_x_rad[ENT_TRACE_POINTS];
    ent_measured trace[ENT_TRACE_POINTS];
} ent_survey;

/* After ent_calibrate, on its stream. It refines each clock_ppm. config and weights are as for
 * ent_calibrated_node_create. Returns as ent_calibrate; on an error the survey stays zeroed. */
int ent_survey_bench(ent_survey *s, ent_calibration *cal, ent_stream *stream,
                     const ent_node_config *config, const double *weights);
void ent_survey_free(ent_survey *s);

/* The size of the beat of a link of weight 1, at an RX gain. */
double ent_nominal_level(double rx_gain_db);
/* The power that rounding adds to a sample. */
double ent_quantisation_power(int converter_bits);

#endif
