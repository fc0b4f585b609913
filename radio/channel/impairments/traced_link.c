/* A link that follows the rows of channel.trace. */
#include "radio/channel/impairments/effects.h"

static int draw(ent_link *link)
{
    const ent_link_trace *trace = link->config->trace;
    const int status =
        trace ? ent_link_trace_open(trace, link->given.from, link->given.to, &link->trace) : 0;
    if (!link->trace)
        return status;
    for (size_t p = 0; p < link->path_count; p++)
        link->paths[p].moves = true;
    double range_s[2];
    if (ent_link_trace_delays(link->trace, range_s)) {
        link->delay_change_s[0] += fmin(0, range_s[0] - link->paths[0].delay_s);
        link->delay_change_s[1] += fmax(0, range_s[1] - link->paths[0].delay_s);
    }
    return 0;
}

/* The trace's delay is that of the first path, and the others keep their distance from it. */
static int vary(const ent_link *link, const ent_instants *at, ent_path_state *paths)
{
    if (!link->trace)
        return 0;
    double later_s[2] = {0};
    for (size_t k = 0; k < at->count; k++) {
        ent_link_trace_row row;
        const int status = ent_link_trace_read(link->trace, ent_scenario_s(at, k), &row);
        if (status < 0)
            return status;
        const double complex factor = ent_db_to_amplitude(row.gain_db) * ent_phasor(row.phase_rad);
        for (size_t p = 0; p < link->path_count; p++)
            ent_scale_state(&paths[p], k, factor);
        for (size_t end = 0; end < 2; end++)
            if (k == end * (at->count - 1) && !isnan(row.delay_s))
                later_s[end] = row.delay_s - paths[0].delays_s[end];
    }
    for (size_t p = 0; p < link->path_count; p++)
        for (size_t end = 0; end < 2; end++)
            paths[p].delays_s[end] += later_s[end];
    return 0;
}

const ent_link_effect ent_traced_link_effect = {draw, vary};
