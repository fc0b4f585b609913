/* The record of a calibration, and the measurements in it that a radio makes alone.
 *
 * In this folder each value comes from one radio's received samples. The radios of a stream are
 * measured side by side, and the record tells each where to look, but they share no samples. */
#ifndef ENT_CALIB_MEASURE_MEASURE_H
#define ENT_CALIB_MEASURE_MEASURE_H

#include "dsp/node.h"
#include "dsp/tally.h"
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
    /* Given by the caller. Radios that one receiver can hear, itself included, differ in slot. */
    size_t slot;
    double slot_hz; /* the slot's centre, from the carrier */

    double loop_delay_s, loop_delay_uncertainty_s; /* from writing a sample to reading it back */
    double rx_gain_db;
    /* Its TX gain falls by this times the power that it sends. */
    double tx_compression, tx_compression_uncertainty;
    double clock_ppm; /* its crystal against the mean of the bench; positive is fast */
    double lo_hz;
    double echo_level;  /* the magnitude of its own beat, with full scale at 1 */
    size_t parent_link; /* towards the root of a spanning tree, or ENT_NO_NEIGHBOUR */
} ent_calib_radio;

typedef struct {
    size_t ends[2]; /* given by the caller: two radios that should hear each other */
    bool usable;    /* set by the caller, and cleared unless both directions are heard well */

    /* Each pair holds what ends[0] measured of ends[1], then the reverse. */
    double level[2];           /* the magnitude of the beat, with full scale at 1 */
    double clock_ratio[2];     /* the sender's crystal frequency over the receiver's */
    double phase_noise_rad[2]; /* of the beat, in one frame */
    double delay_s;            /* of the path less the echo's, averaged over both directions */
    double delay_uncertainty_s;
} ent_calib_link;

typedef struct {
    /* Given by the caller, who owns the arrays. radios has an entry for each radio. */
    double carrier_hz;
    long sounding_beat_bins; /* even; the widest beat that the slots leave room for */
    double search_hz;        /* a beat this near a slot's centre is that slot's radio */
    double backoff_db;       /* how far under their working level the receivers are set */
    bool has_clocks;         /* each clock_ppm is from an earlier calibration */
    ent_calib_radio *radios;
    ent_calib_link *links;
    size_t link_count;

    ent_calib_stage stage; /* under way, or failed */
    size_t faulty_radio;   /* the radio that an error is about */
    size_t settle_blocks;  /* the blocks until anything sent has reached every receiver */
    size_t tree_depth;     /* in hops from the root, which is the first radio */
} ent_calibration;

/* What the survey adds of a radio. Levels in dBFS are at its calibrated RX gain. */
typedef struct {
    ent_measured clock_ppm, drift_ppm_s; /* against the mean of the bench */
    ent_measured wander_ppm;             /* the crystal's random walk, per root second */
    ent_measured noise_dbfs;             /* over the whole sample rate, with all radios silent */
    ent_measured echo_db;                /* over a link of weight 1 */
    ent_measured dc_dbfs;
    ent_measured tx_image_dbc, rx_image_dbc, echo_image_dbc;
    ent_measured im3_dbc;                       /* of the RX, for two tones at the working level */
    ent_measured tx_im3_dbc;                    /* of the TX, for two tones at the level of a run */
    ent_measured linewidth_hz, phase_floor_dbc; /* the mean of the TX and the RX LO */
} ent_surveyed_radio;

/* A radio's echo, which is its own signal as its own receiver hears it. */
typedef struct {
    double level_dbfs;
    double snr_db;  /* over everything else in the whole sample rate, except DC */
    double clipped; /* the fraction of samples with I or Q at full scale */
} ent_echo;

/* Which end of a link a radio is: 0, 1, or -1 for neither. */
static inline int ent_link_end(const ent_calib_link *link, size_t radio)
{
    if (link->ends[0] == radio)
        return 0;
    return link->ends[1] == radio ? 1 : -1;
}

/* The next radio towards the root, or ENT_NO_NEIGHBOUR at the root. */
static inline size_t ent_parent_radio(const ent_calibration *cal, size_t radio)
{
    const size_t k = cal->radios[radio].parent_link;
    return k == ENT_NO_NEIGHBOUR ? k : cal->links[k].ends[cal->links[k].ends[0] == radio];
}

/* The settle_blocks of radios whose longest loop delay is given. */
size_t ent_settle_blocks(const ent_radio_set *set, double loop_delay_s);
/* The magnitude of the beat of a link of weight 1, at an RX gain. */
double ent_nominal_level(double rx_gain_db);

/* Measurements return 0, -ENOMEM, an error of the stream, or
 *   -ETIMEDOUT  faulty_radio does not hear its own echo;
 *   -ERANGE     faulty_radio is overloaded at its lowest gain;
 *   -EIO        the streams slip too often to measure between slips. */

/* Measure each loop delay, and set settle_blocks. */
int ent_calibrate_delays(ent_calibration *cal, ent_stream *stream);
/* The same, and then set each RX gain. */
int ent_calibrate_levels(ent_calibration *cal, ent_stream *stream);
/* With the gains set and the LOs corrected: measure each tx_compression. */
int ent_calibrate_tx_compression(ent_calibration *cal, ent_stream *stream);
/* For a stream of one radio, which sends in a slot at its present gains. */
int ent_measure_echo(ent_echo *echo, ent_stream *stream, double slot_hz, size_t settle_blocks);

/* The start-up handshake, for a calibrated radio that is alone on its stream. Waits until every
 * radio is on the air, and sets clock_ppm against the tree's root; its node has to start next.
 * Meanwhile faulty_radio is the radio that it waits for. May also return -EPROTO if that radio
 * keeps sending another network_id, which is any number that all have to share. */
int ent_join(ent_calibration *cal, size_t radio, uint64_t network_id, ent_stream *stream);
/* After joining, for a node that sends many tones: send the two-tone beat that its children await.
 */
int ent_announce(const ent_calibration *cal, size_t radio, ent_stream *stream);

#endif
