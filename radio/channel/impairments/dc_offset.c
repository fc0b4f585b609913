/* DC offsets. In TX the offset is the LO's leakage. In RX each change of gain or LO brings a new
 * one, which a first-order loop tracks out. That loop also makes a notch at 0 Hz. */
#include "radio/channel/impairments/effects.h"

static void draw(ent_chain *c)
{
    c->front.dc = ent_random_phasor(&c->random, c->levels->dc_dbfs);
}

static void retune(ent_chain *c, const ent_tuning *before)
{
    if (c->direction == ENT_TX)
        return;
    const double tracking_s = c->tuning.tracks_dc ? 1e-3 * c->levels->dc_tracking_ms : 0;
    c->front.tracking_share =
        tracking_s > 0 ? (float)-expm1(-ENT_CHUNK / c->tuning.rate_hz / tracking_s) : 0;
    const double *range_dbfs = c->levels->dc_transient_dbfs;
    if (c->tuning.gain_db == before->gain_db && c->tuning.lo_hz == before->lo_hz)
        return;
    const double level_dbfs = range_dbfs[0] > -HUGE_VAL
                                  ? ent_random_uniform(&c->random, range_dbfs[0], range_dbfs[1])
                                  : -HUGE_VAL;
    c->front.untracked_dc = ent_random_phasor(&c->random, level_dbfs);
}

const ent_frontend_effect ent_dc_offset_effect = {draw, retune};
