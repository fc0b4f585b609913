/* The plan for `entrain node`. It is read from the calibration that all nodes share, after a check
 * that the scenario and the node's own reading still fit that. */
#include "hil/plan/plan_private.h"

#include <math.h>
#include <string.h>
#include <time.h>

#define OLD_DAYS 1.0

static int check_shape(const ent_plan *plan, ent_messages *m)
{
    const ent_calib_file *stored = plan->stored;
    const ent_harmonics here = ent_fourier_series_of(&plan->problem->function).harmonics;
    bool is_alike = plan->problem->sensors.dimension == stored->nodes.dimension;
    for (int k = 1; k <= 8; k++) {
        const double x_rad = k * plan->problem->function.knee_rad / 2;
        is_alike &= fabs(ent_harmonics_at(&here, x_rad) -
                         ent_harmonics_at(&stored->plan.harmonics, x_rad)) <
                    1e-4 * plan->problem->function.target_coupling;
    }
    if (is_alike)
        return 0;
    return ENT_FAIL(m,
                    "%s was made for another coupling function, or another number of components. "
                    "Run entrain calibrate with the present ones.",
                    stored->file.path);
}

static int check_settings(const ent_plan *plan, size_t component, ent_messages *m)
{
    const ent_plan_config *c = &plan->config;
    const ent_calib_file *stored = plan->stored;
    const ent_vector none = ent_vector_of((double)NAN);
    const struct {
        const char *key;
        double here, there;
    } shared[] = {
        {"radio.carrier", c->radio.carrier_hz, stored->cal.carrier_hz},
        {"radio.sample_rate", c->radio.rate_hz, stored->rate_hz},
        {"radio.tx_gain_db", c->radio.tx_gain_db, stored->tx_gain_db},
        {"coupling.gain", c->coupling.gain, stored->plan.gain},
        {"coupling.scale", ent_given_or(&c->coupling.scale, none).at[component],
         stored->plan.scale.at[component]},
        {"coupling.offset", ent_given_or(&c->coupling.offset, none).at[component],
         stored->plan.offset.at[component]},
    };
    for (size_t k = 0; k < ENT_COUNT(shared); k++)
        if (!isnan(shared[k].here) && shared[k].here != shared[k].there)
            return ENT_FAIL(m,
                            "%s: %s is %.12g here, and %.12g in %s. All nodes have to follow one "
                            "calibration: run entrain calibrate with the new value.",
                            ent_plan_place(plan, shared[k].key), shared[k].key, shared[k].here,
                            shared[k].there, stored->file.path);
    return 0;
}

/* A reading beyond the detector's range is an error, and one far outside the plan is a warning. */
static int check_reading(const ent_plan *plan, size_t k, ent_messages *m)
{
    const ent_calib_file *stored = plan->stored;
    const ent_sensor *own = &plan->problem->sensors.items[plan->own_node];
    const size_t cell = k * (stored->nodes.dimension + 1);
    const double omega_rad_s = fabs(ent_plan_omega(plan, k, own->value[k]));
    const double planned_sigma = 1 / sqrt(stored->nodes.items[plan->own_radio].precision[cell]);
    const double sigma = 1 / sqrt(own->precision[cell]);
    const bool is_lost =
        omega_rad_s > ent_max_omega_rad_s(stored->rate_hz, &stored->plan.harmonics);
    if (is_lost || omega_rad_s > 2 * stored->plan.widest_rad_s || sigma > 1.25 * planned_sigma ||
        sigma < 0.5 * planned_sigma)
        (is_lost ? ent_set_error : ent_warn)(
            m,
            "%s was planned for readings within %.3g of %.12g, and a sigma of %.3g at node '%s', "
            "which now has %.12g with %.3g. Run entrain calibrate with the present readings.",
            stored->file.path, stored->plan.widest_rad_s / plan->scale.at[k], plan->offset.at[k],
            planned_sigma, own->id, own->value[k], sigma);
    return is_lost ? -1 : 0;
}

static int check_keys(const ent_plan *plan, ent_messages *m)
{
    const ent_plan_config *c = &plan->config;
    if (!c->backend->is_hardware || !plan->waveform->tracks_clocks)
        return ENT_FAIL(m,
                        "%s: node needs backend: pluto and the envelope waveform. With no "
                        "hardware, entrain serve gives it virtual radios.",
                        plan->config.places.path);
    if (plan->problem->statistic.kind != ENT_STATISTIC_ML ||
        c->coupling.reference_run != ENT_REFERENCE_RUN_NONE)
        return ENT_FAIL(m,
                        "%s: separate nodes find the ML estimate, in a single run. For a statistic "
                        "or a reference run, use entrain run.",
                        plan->config.places.path);
    if (!plan->stored)
        return ENT_FAIL(m,
                        "%s: node needs radio.calibrate to be the path of a calibration.json. Run "
                        "entrain calibrate once, and give each node the scenario.yaml in its "
                        "folder.",
                        ent_plan_place(plan, "radio.calibrate"));
    return 0;
}

static int find_node(ent_plan *plan, const char *id, ent_messages *m)
{
    const ent_calib_file *stored = plan->stored;
    const size_t radio = plan->own_radio = ent_sensors_find(&stored->nodes, id);
    plan->own_node = ent_sensors_find(&plan->problem->sensors, id);
    if (radio == ENT_NO_NODE || plan->own_node == ENT_NO_NODE) {
        const ent_sensors *known = radio == ENT_NO_NODE ? &stored->nodes : &plan->problem->sensors;
        ent_name_list names = {0};
        for (size_t i = 0; i < known->count; i++)
            ent_name_list_add(&names, known->items[i].id);
        return ENT_FAIL(m, "%s has no node '%.200s'. It has %s.",
                        radio == ENT_NO_NODE ? stored->file.path : plan->config.places.readings, id,
                        names.text);
    }
    for (size_t i = 0; i < stored->nodes.count; i++)
        if (i != radio && strcmp(stored->serials[i], stored->serials[radio]) == 0)
            return ENT_FAIL(m,
                            "%s: nodes '%s' and '%s' share a radio, so they need one process. Use "
                            "entrain run, or calibrate with a radio for each node.",
                            stored->file.path, id, stored->nodes.items[i].id);
    return 0;
}

/* The file has no theory, since that needs every reading. */
static void read_plan(ent_plan *plan)
{
    const ent_calib_file *stored = plan->stored;
    const double none = (double)NAN;
    plan->series = (ent_fourier_series){stored->plan.harmonics, none, none, none};
    plan->theory = (ent_theory){none, none, none, none, none, none, 0};
    plan->loop_delay_s = plan->gain_stable = none;
    plan->is_matched = stored->plan.is_matched;
    plan->offset = stored->plan.offset;
    plan->scale = stored->plan.scale;
    plan->gain = stored->plan.gain;
    plan->expects_clusters = stored->plan.expects_clusters;
    plan->settle_s = stored->plan.settle_s;
    plan->lock_timeout_s = 1.5 * stored->plan.settle_s;
    plan->graph.node_count = stored->nodes.count;
    for (size_t k = 0; k < stored->cal.link_count; k++)
        ent_graph_add(&plan->graph, stored->cal.links[k].ends[0], stored->cal.links[k].ends[1]);
}

int ent_plan_single_node(ent_plan *plan, const ent_problem *problem, ent_plan_config config,
                         const ent_calib_file *stored, const char *id, ent_messages *m)
{
    *plan = (ent_plan){problem, config, ent_waveform_at(config.radio.waveform), .stored = stored,
                       .is_one_node = true};
    if (!id)
        return ENT_FAIL(m, "node needs --id, the node that this process runs.");
    if (check_keys(plan, m) < 0 || find_node(plan, id, m) < 0)
        return -1;
    read_plan(plan);
    const double days = ((double)time(NULL) - stored->unix_time_s) / 86400;
    if (days > OLD_DAYS)
        ent_warn(m,
                 "%s is %.0f days old. If a radio or an antenna has moved since, run entrain "
                 "calibrate again.",
                 stored->file.path, ceil(days));
    int status = check_shape(plan, m);
    for (size_t k = 0; k < problem->sensors.dimension && status == 0; k++)
        status = check_settings(plan, k, m) < 0 ? -1 : check_reading(plan, k, m);
    return status;
}
