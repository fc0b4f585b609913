/* The text that clients write to filter_fir_config, read as the AD9361's Linux driver reads it. */
#ifndef ENT_RADIO_IIOD_FIR_CONFIG_H
#define ENT_RADIO_IIOD_FIR_CONFIG_H

#include "radio/channel/fir.h"

/* What turning a filter on also sets. A member is 0 if the text does not give it. */
typedef struct {
    double rate_hz;
    double bandwidth_hz[2]; /* by direction */
} ent_fir_settings;

typedef struct {
    ent_fir firs[2]; /* by direction; no taps for one that the text leaves out */
    ent_fir_settings settings;
} ent_fir_config;

/* The taps have the chip's gain: that of libad9361's filters is 1, except that the one for up to
 * 20 MS/s has 1/2 in TX. Returns 0 or -EINVAL. */
int ent_parse_fir_config(ent_fir_config *config, const char *text);

#endif
