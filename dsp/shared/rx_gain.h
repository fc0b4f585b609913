/* A node's own RX gain. It is set once for the echo, and lowered whenever the receiver is near
 * clipping. */
#ifndef ENT_DSP_SHARED_RX_GAIN_H
#define ENT_DSP_SHARED_RX_GAIN_H

#include <complex.h>
#include <stdbool.h>
#include <stddef.h>

typedef struct {
    double gain_db;
    double power;          /* received, with full scale at 1, over the last few blocks */
    size_t blocks_to_wait; /* until a new gain is sure to show in the samples */
    size_t loud_blocks;    /* in a row */
    bool is_overloaded;    /* at the lowest gain */
} ent_rx_gain;

void ent_rx_gain_init(ent_rx_gain *g);
/* Take a block. A change of gain is awaited for delay_blocks and some more. */
void ent_rx_gain_watch(ent_rx_gain *g, const float complex *rx, size_t n, double delay_blocks);
/* Bring the present power, with this much added, to the working level. */
void ent_rx_gain_set_for(ent_rx_gain *g, double added_power, double delay_blocks);

#endif
