/* Calibrates a bench, which is all the radios of a network on one host, from received samples.
 *
 * This is a central aid. It joins the measurements of both ends of each link in one process's
 * memory, which the paper's nodes could not do. docs/method.md gives the stages and their order. */
#ifndef ENT_CALIB_BENCH_CALIBRATION_H
#define ENT_CALIB_BENCH_CALIBRATION_H

#include "calib/measure/measure.h"
#include "dsp/detector.h"
#include "dsp/tones.h"

/* Run all the stages, leaving each radio's gain set and its LO corrected. Returns as measure.h, or
 * -EHOSTUNREACH if no chain of usable links joins faulty_radio to the first radio. */
int ent_calibrate(ent_calibration *cal, ent_stream *stream);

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

#endif
