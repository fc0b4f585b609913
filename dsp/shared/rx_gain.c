#include "dsp/shared/rx_gain.h"

#include "dsp/maths.h"
#include "dsp/nominal.h"

#define MIN_GAIN_DB 0.0 /* a Pluto has these in every band */
#define MAX_GAIN_DB 62.0
#define MAX_EXCESS_DB 4.0 /* over the working level */
#define TOLERANCE_DB 9.0  /* under it, within which a change is not worth its wait */
#define LOUD_BLOCKS 40    /* which is longer than most packets */
#define SPARE_BLOCKS 30   /* for the write of the gain, and for the DC transient */
#define POWER_BLOCKS 8
#define STRIDE 13 /* of the samples that are metered; no beat repeats with it */

void ent_rx_gain_init(ent_rx_gain *g)
{
    *g = (ent_rx_gain){.gain_db = ENT_RADIO_DEFAULT_GAIN_DB};
}

static double excess_db(double power)
{
    return ent_power_to_db(power / ent_square(ENT_RADIO_WORKING_RMS) + 1e-12);
}

static void change(ent_rx_gain *g, double step_db, double delay_blocks)
{
    const double gain_db = ent_clamp(g->gain_db + floor(step_db), MIN_GAIN_DB, MAX_GAIN_DB);
    if (gain_db != g->gain_db)
        g->blocks_to_wait = (size_t)delay_blocks + SPARE_BLOCKS;
    g->gain_db = gain_db;
}

void ent_rx_gain_watch(ent_rx_gain *g, const float complex *rx, size_t n, double delay_blocks)
{
    float sum = 0;
    for (size_t i = 0; i < n; i += STRIDE)
        sum += crealf(rx[i]) * crealf(rx[i]) + cimagf(rx[i]) * cimagf(rx[i]);
    g->power += ((double)sum * STRIDE / (double)n - g->power) / POWER_BLOCKS;
    g->blocks_to_wait -= g->blocks_to_wait > 0;
    g->loud_blocks =
        g->blocks_to_wait == 0 && excess_db(g->power) > MAX_EXCESS_DB ? g->loud_blocks + 1 : 0;
    g->is_overloaded = g->gain_db == MIN_GAIN_DB && (g->loud_blocks >= LOUD_BLOCKS ||
                                                     (g->is_overloaded && excess_db(g->power) > 0));
    if (g->loud_blocks >= LOUD_BLOCKS)
        change(g, -excess_db(g->power), delay_blocks);
}

void ent_rx_gain_set_for(ent_rx_gain *g, double added_power, double delay_blocks)
{
    const double step_db = -excess_db(g->power + added_power);
    if (step_db < 0 || step_db > TOLERANCE_DB)
        change(g, step_db, delay_blocks);
}
