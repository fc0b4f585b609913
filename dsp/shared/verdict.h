/* A node's estimate, state and uncertainty, from its own phases. */
#ifndef ENT_DSP_SHARED_VERDICT_H
#define ENT_DSP_SHARED_VERDICT_H

#include "dsp/shared/own_average.h"
#include "dsp/waveforms/shared.h"

/* The neighbours' beats over the last seconds, and the node's own power factor. */
typedef struct {
    double heard, power;
} ent_heard_level;

typedef struct {
    const ent_node_state *states;
    bool hears, is_coupled;
    ent_heard_level level;
    /* The neighbours' recent beats against the node's own, over their usual magnitude. */
    double complex heard[ENT_MAX_BEATS];
} ent_verdict_input;

typedef struct {
    const ent_shared_config *config;
    const ent_shared_waveform_state *waveform;
    ent_shared_status *status;
    double block_s, scale_rad_s;
    ent_own_average average;
    bool is_averaging;
    ent_heard_level level, kept_level; /* now, and at the end of status->longest */
    double resume_s;                   /* before which no average starts */
    double cosines[ENT_MAX_BEATS];     /* of the neighbours' angles, over the last 0.3 s */
    /* For the running rates and the clock: */
    size_t blocks;
    double earlier_rad[ENT_MAX_BEATS];
    double clock_spans;
} ent_verdict;

/* What is pointed to has to outlive it. It writes the estimates and the state in status. */
void ent_verdict_init(ent_verdict *v, const ent_shared_config *config, double scale_rad_s,
                      const ent_shared_waveform_state *waveform, ent_shared_status *status);
void ent_verdict_step(ent_verdict *v, const ent_verdict_input *input);
/* Drop every average, since the reading has changed. */
void ent_verdict_forget(ent_verdict *v);

#endif
