/* The coupling function as the radios make it. The first node steps its phase through a period, and
 * its own mixer shows the sum of a_ij f over its neighbours, which stay aligned. */
#include "calib/bench/open_loop.h"
#include "calib/bench/survey_private.h"

#define FRAMES 32
#define CENTRING_FRAMES 128
#define RELEVELLING_FRAMES 96 /* a long step dents the tracked levels */

typedef struct {
    ent_open_loop_nodes idle;
    ent_survey *survey;
    ent_tally coupling;
} tracer;

static void trace_block(void *context, size_t radio, const float complex *rx, float complex *tx)
{
    tracer *t = context;
    ent_open_loop_nodes_block(&t->idle, radio, rx, tx);
    if (radio == 0)
        ent_tally_add(&t->coupling, ent_node_get_state(t->idle.nodes[0])->coupling);
}

static int trace(ent_open_loop_nodes *idle)
{
    tracer *t = idle->context;
    const ent_node_config *config = ent_node_get_config(idle->nodes[0]);
    const size_t echo_blocks =
        (size_t)(config->loop_delay_s * config->rate_hz / (double)config->block) + 4;
    double degree = 0;
    for (size_t j = 0; j < config->neighbour_count; j++)
        degree += config->neighbours[j].weight;
    const double step_rad = config->harmonics.period_rad / ENT_TRACE_POINTS;
    /* Alignment leaves a few hundredths of a radian, which would shift the whole curve. */
    t->coupling = (ent_tally){0};
    int status = ent_stream_run(idle->stream, CENTRING_FRAMES, trace_block, t);
    if (status < 0)
        return status;
    const double slope = ent_harmonics_at(&config->harmonics, step_rad / 100) / (step_rad / 100);
    ent_node_step_phase(idle->nodes[0], 0, t->coupling.mean / (degree * slope));
    for (size_t at = 0; idle->done < ENT_TRACE_POINTS && status == 0; at = idle->done++) {
        const size_t steps = idle->done - at;
        ent_node_step_phase(idle->nodes[0], 0, -step_rad * (double)steps);
        status = ent_stream_run(idle->stream, echo_blocks + (steps > 1 ? RELEVELLING_FRAMES : 0),
                                trace_block, t);
        t->coupling = (ent_tally){0};
        if (status == 0)
            status = ent_stream_run(idle->stream, FRAMES, trace_block, t);
        const size_t point = (idle->done + ENT_TRACE_POINTS / 2) % ENT_TRACE_POINTS;
        const ent_measured sum = ent_tally_mean(&t->coupling, ENT_FRAME_OVERLAP);
        t->survey->trace_x_rad[point] = step_rad * ((double)point - ENT_TRACE_POINTS / 2.0);
        t->survey->trace[point] = (ent_measured){sum.value / degree, sum.uncertainty / degree};
    }
    idle->done -= status < 0;
    return status;
}

int ent_survey_function(const ent_surveyor *s, const ent_node_config *config, const double *weights)
{
    tracer t = {.idle = {s->cal, s->stream, *config, weights, trace, &t, FRAMES, 0, NULL},
                .survey = s->survey};
    t.idle.config.reference = ENT_REFERENCE_ECHO;
    const int status = ent_open_loop_nodes_measure(&t.idle);
    s->survey->trace_count = status == 0 ? ENT_TRACE_POINTS : 0;
    return status;
}
