/* A radio's sample clock and LO against the grid. Within a step both run at a constant rate. */
#include "radio/channel/channel_private.h"

/* An LO between two bins must not hop from one to the other, since its links' gains follow it. */
#define MAX_OFFSET_BINS 0.6
/* The filters' gains are worked out again when the LO has moved this far. */
#define MAX_DRIFT_BINS 0.02F

ent_frame_timing ent_place_on_grid(ent_grid_place *place, const ent_chain *c,
                                   const ent_grid_step *step, double delay_s, double span[2])
{
    const ent_lo_span lo = ent_chain_lo(c, step->first_s - delay_s, step->end_s - delay_s);
    const double turns_per_sample = lo.hz / step->rate_hz;
    if (fabs(turns_per_sample * ENT_FRAME - (double)place->bin) > MAX_OFFSET_BINS)
        place->bin = llrint(turns_per_sample * ENT_FRAME);
    const float offset_bins = (float)(turns_per_sample * ENT_FRAME - (double)place->bin);
    ent_filter_bins *response = &place->response;
    if (response->version != c->filters.version ||
        fabsf(offset_bins - response->offset_bins) > MAX_DRIFT_BINS)
        ent_filters_to_bins(&c->filters, offset_bins, c->direction == ENT_TX ? 1.0F / ENT_FRAME : 1,
                            response);

    span[0] = ent_chain_sample_at(c, step->first_s - delay_s);
    span[1] = ent_chain_sample_at(c, step->end_s - delay_s);
    const double slide = (span[1] - span[0]) / (double)(step->frames * ENT_FRAME_HOP) - 1;
    /* An FFT counts phases from a frame's first sample, and the LO's is that in its hop's middle.
     */
    const int64_t middle = ENT_FRAME_LEAD + ENT_FRAME_HOP / 2;
    const double bin_turns = (double)(place->bin * middle % ENT_FRAME) / ENT_FRAME;
    return (ent_frame_timing){.frames = step->frames,
                              .advance_samples = (float)(slide * ENT_FRAME_HOP / 2),
                              .slide = (float)slide,
                              .offset_bins = offset_bins,
                              .turns = lo.turns + turns_per_sample * ENT_FRAME_HOP / 2 - bin_turns,
                              .turns_per_frame = turns_per_sample * ENT_FRAME_HOP,
                              .response = response->gains,
                              .roots = step->channel->roots};
}
