/* Calibrates a bench, which is all the radios of a network on one host, from received samples.
 *
 * This is a central aid. It joins the measurements of both ends of each link in one process's
 * memory, which the paper's nodes could not do. docs/method.md gives the stages and their order. */
#ifndef ENT_CALIB_BENCH_CALIBRATION_H
#define ENT_CALIB_BENCH_CALIBRATION_H

#include "calib/measure/probe.h"

/* Run all the stages, leaving each radio's gain set and its LO corrected. Returns as measure.h, or
 * -EHOSTUNREACH if no chain of usable links joins faulty_radio to the first radio. */
int ent_calibrate(ent_calibration *cal, ent_stream *stream);
/* The stage after ent_calibrate_levels: set each clock_ppm, and retune. With has_clocks it first
 * looks near the earlier clocks, and clears has_clocks if they are too far off. */
int ent_calibrate_clocks(ent_calibration *cal, ent_stream *stream);
/* Set parent_link and tree_depth from the usable links. Returns 0, -ENOMEM or -EHOSTUNREACH. */
int ent_build_spanning_tree(ent_calibration *cal, size_t radio_count);

/* Make a radio's node from what was measured of that radio. config brings the rest, and weights
 * the a_ij of each link (NULL: all 1). The node's neighbours are its usable links, in order. */
int ent_calibrated_node_create(ent_node **out, const ent_calibration *cal, size_t radio,
                               const double *weights, ent_node_config config);

/* The rounds of phase alignment that nodes need under ent_align. Unaided, they need one more than
 * the tree is deep. */
size_t ent_align_rounds(const ent_calibration *cal);
/* Stream until each radio's node has closed its loop; the handler steps the nodes. If they have
 * fewer rounds than they need unaided, each is told its ancestors' phase steps, off the air.
 * Returns as ent_stream_run. */
int ent_align(const ent_calibration *cal, ent_node *const *nodes, ent_stream *stream,
              ent_stream_handler *handler, void *context);

/* The survey measures the impairments beyond what a run needs; see docs/measurements.md. */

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
/* The stage of ent_survey_bench that follows the crystals. It takes over the probes' context. */
int ent_survey_drift(ent_probes *all, ent_survey *survey);

/* The power of a converter's quantisation noise, with full scale at 1; 0 for 0 bits. */
double ent_quantisation_power(int converter_bits);

#endif
