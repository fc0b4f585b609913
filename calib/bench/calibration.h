/* Measures a bench through the radio interface, from received samples alone. docs/method.md gives
 * the stages and the reasons for their order. */
#ifndef ENT_CALIB_BENCH_CALIBRATION_H
#define ENT_CALIB_BENCH_CALIBRATION_H

#include "dsp/detector.h"
#include "dsp/node.h"
#include "dsp/tones.h"
#include "radio/stream.h"

typedef enum {
    ENT_CALIB_DELAYS,
    ENT_CALIB_LEVELS,
    ENT_CALIB_CLOCKS,
    ENT_CALIB_LINKS,
    ENT_CALIB_SURVEY,
    ENT_CALIB_DONE,
} ent_calib_stage;

typedef struct {
    /* Given by the caller. Radios that one listener can hear, itself included, differ in slot. */
    size_t slot;
    double slot_hz;

    double loop_delay_s, loop_delay_uncertainty_s;
    double rx_gain_db;
    double clock_ppm; /* against the mean of the bench; positive is fast */
    double lo_hz;
    double echo_level;
    size_t parent_link; /* towards the root of a spanning tree, or ENT_NO_NEIGHBOUR */
} ent_calib_radio;

typedef struct {
    size_t ends[2]; /* given by the caller: two radios that should hear each other */
    bool usable;    /* set by the caller, and cleared unless both directions are heard well */

    /* Each pair holds what ends[0] measured of ends[1], then the reverse. */
    double level[2];           /* size of the beat, with full scale at 1 */
    double clock_ratio[2];     /* the sender's crystal over the listener's */
    double phase_noise_rad[2]; /* of the beat, in one frame */
    double delay_s;            /* beyond the echo's, averaged over both directions */
    double delay_uncertainty_s;
} ent_calib_link;

typedef struct {
    /* Given by the caller, who owns the arrays. radios has one entry for each on the bench. */
    double carrier_hz;
    long sounding_beat_bins; /* even; the widest beat that the slots leave room for */
    double search_hz;        /* how far from its slot a radio cannot be taken for another */
    double backoff_db;       /* of the receivers, under their working level */
    bool has_clocks;         /* each clock_ppm is from an earlier calibration */
    ent_calib_radio *radios;
    ent_calib_link *links;
    size_t link_count;

    ent_calib_stage stage; /* under way, or failed */
    size_t faulty_radio;   /* for the errors below */
    size_t settle_blocks;  /* after which anything sent has reached every listener */
    size_t tree_depth;
} ent_calibration;

/* Which end of a link a radio is: 0, 1, or -1 for neither. */
static inline int ent_link_end(const ent_calib_link *link, size_t radio)
{
    if (link->ends[0] == radio)
        return 0;
    return link->ends[1] == radio ? 1 : -1;
}

/* Run all the stages, leaving each radio's gain set and its LO corrected. Returns 0, an error of
 * the stream, -ENOMEM, or
 *   -ETIMEDOUT     faulty_radio does not hear its own echo;
 *   -ERANGE        faulty_radio is overloaded at its lowest gain;
 *   -EHOSTUNREACH  no chain of usable links joins faulty_radio to the first;
 *   -EIO           the streams slip too often to measure between slips. */
int ent_calibrate(ent_calibration *cal, ent_stream *stream);

/* The first stage alone: the loop delays and settle_blocks. */
int ent_calibrate_delays(ent_calibration *cal, ent_stream *stream);
/* That and the second: the RX gains. */
int ent_calibrate_levels(ent_calibration *cal, ent_stream *stream);

/* For one radio of a calibrated bench, alone on its stream and set as calibration left it. Wait
 * until the air shows that every radio of the bench is there, and take its clock_ppm from the
 * tree's root. Its node has to start next. Meanwhile faulty_radio is the one that it waits for.
 * Returns 0, -ENOMEM, the error with which the stream ended the wait, or -EPROTO if faulty_radio
 * keeps sending another signature, which is any number that all have to share. */
int ent_join(ent_calibration *cal, size_t radio, uint64_t signature, ent_stream *stream);
/* After that, for a node that is not plain: send what its children are waiting for. */
int ent_announce(const ent_calibration *cal, size_t radio, ent_stream *stream);
/* The next radio towards the root, or ENT_NO_NEIGHBOUR at the root. */
size_t ent_parent_radio(const ent_calibration *cal, size_t radio);

/* Make a radio's node from what was measured of that radio. config brings the rest, and weights
 * the a_ij of each link (NULL: all 1). The node's neighbours are its usable links, in order. */
int ent_calibrated_node_create(ent_node **out, const ent_calibration *cal, size_t radio,
                               const double *weights, ent_node_config config);

/* How many rounds of alignment nodes need, if ent_align steps them. Alone, they need one more than
 * the tree is deep. */
size_t ent_align_rounds(const ent_calibration *cal);
/* Stream until each radio's node has closed its loop; the handler steps them. With fewer rounds
 * than they would need alone, each is told how far its ancestors stepped. Returns as
 * ent_stream_run. */
int ent_align(const ent_calibration *cal, ent_node *const *nodes, ent_stream *stream,
              ent_stream_handler *handler, void *context);

/* Write a block of two steady tones, beat_bins apart around centre_hz. */
void ent_send_beat(ent_tones *tones, const ent_radio_set *bench, double centre_hz, long beat_bins,
                   double phase_rad, float complex *tx);
/* Blocks to wait for the air to settle, given the longest loop delay. */
size_t ent_settle_blocks(const ent_radio_set *bench, double loop_delay_s);

#endif
