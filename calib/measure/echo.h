/* What one radio hears of itself. */
#ifndef ENT_CALIB_MEASURE_ECHO_H
#define ENT_CALIB_MEASURE_ECHO_H

#include "radio/stream.h"

typedef struct {
    double level_dbfs;
    double snr_db;  /* over all else in the whole sample rate, but DC */
    double clipped; /* the share of samples with I or Q at full scale */
} ent_echo;

/* For a stream of one radio, which sends in a slot at its present gains. Returns as ent_calibrate.
 */
int ent_measure_echo(ent_echo *echo, ent_stream *stream, double slot_hz, size_t settle_blocks);

#endif
