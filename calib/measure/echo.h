/* The level and the SNR of a radio's echo, which is its own signal as its own receiver hears it. */
#ifndef ENT_CALIB_MEASURE_ECHO_H
#define ENT_CALIB_MEASURE_ECHO_H

#include "radio/stream.h"

typedef struct {
    double level_dbfs;
    double snr_db;  /* over everything else in the whole sample rate, except DC */
    double clipped; /* the fraction of samples with I or Q at full scale */
} ent_echo;

/* For a stream of one radio, which sends in a slot at its present gains. Returns as measure.h. */
int ent_measure_echo(ent_echo *echo, ent_stream *stream, double slot_hz, size_t settle_blocks);

#endif
