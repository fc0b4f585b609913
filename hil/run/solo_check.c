/* Whether a scenario and a saved calibration fit together well enough for one node to run alone. */
#include "hil/run/recall.h"
#include "hil/run/run.h"

#include <math.h>
#include <string.h>

static double given_at(const ent_numbers *given, size_t component)
{
    return given->count == 0 ? (double)NAN : given->at[component < given->count ? component : 0];
}

static int check_shape(const ent_experiment *e, ent_messages *m)
{
    const ent_saved *saved = &e->saved;
    const ent_harmonics here = ent_series_of(&e->function).harmonics;
    bool is_alike = e->sensors.dimension == saved->nodes.dimension;
    for (int k = 1; k <= 8; k++) {
        const double x_rad = k * e->function.knee_rad / 2;
        is_alike &= fabs(ent_harmonics_at(&here, x_rad) -
                         ent_harmonics_at(&saved->plan.harmonics, x_rad)) < 1e-4 * e->function.easy;
    }
    if (is_alike)
        return 0;
    return ENT_FAIL(m,
                    "%s was made for another coupling function, or another number of components. "
                    "Run entrain calibrate with the present ones.",
                    saved->file.path);
}

static int check_settings(const ent_experiment *e, size_t component, ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    const ent_saved *saved = &e->saved;
    const struct {
        const char *key;
        double here, there;
    } shared[] = {
        {"radio.carrier", s->radio.carrier_hz, saved->cal.carrier_hz},
        {"radio.sample_rate", s->radio.rate_hz, saved->rate_hz},
        {"radio.tx_gain_db", s->radio.tx_gain_db, saved->tx_gain_db},
        {"coupling.gain", s->coupling.gain, saved->plan.gain},
        {"coupling.scale", given_at(&s->coupling.scale, component),
         saved->plan.scale.at[component]},
        {"coupling.offset", given_at(&s->coupling.offset, component),
         saved->plan.offset.at[component]},
    };
    for (size_t k = 0; k < ENT_COUNT(shared); k++)
        if (!isnan(shared[k].here) && shared[k].here != shared[k].there)
            return ENT_FAIL(m,
                            "%s: %s is %.12g here, and %.12g in %s. All nodes have to follow one "
                            "calibration: run entrain calibrate with the new value.",
                            ent_scenario_place(s, shared[k].key), shared[k].key, shared[k].here,
                            shared[k].there, saved->file.path);
    return 0;
}

static int check_reading(const ent_experiment *e, const ent_sensor *own, size_t radio, size_t k,
                         ent_messages *m)
{
    const ent_shared_plan *plan = &e->saved.plan;
    const size_t cell = k * (e->sensors.dimension + 1);
    const double omega_rad_s = fabs(plan->scale.at[k] * (own->value[k] - plan->offset.at[k]));
    const double planned_sigma = 1 / sqrt(e->saved.nodes.items[radio].precision[cell]);
    const double sigma = 1 / sqrt(own->precision[cell]);
    const bool is_lost = omega_rad_s > ent_most_omega_rad_s(e->saved.rate_hz, &plan->harmonics);
    if (is_lost || omega_rad_s > 2 * plan->widest_rad_s || sigma > 1.25 * planned_sigma ||
        sigma < 0.5 * planned_sigma)
        (is_lost ? ent_set_error : ent_warn)(
            m,
            "%s was planned for readings within %.3g of %.12g, and a sigma of %.3g at node '%s', "
            "which now has %.12g with %.3g. Run entrain calibrate with the present readings.",
            e->saved.file.path, plan->widest_rad_s / plan->scale.at[k], plan->offset.at[k],
            planned_sigma, own->id, own->value[k], sigma);
    return is_lost ? -1 : 0;
}

int ent_solo_check(const ent_experiment *e, const char *id, ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    const ent_saved *saved = &e->saved;
    if (s->backend != ENT_BACKEND_PLUTO || s->radio.waveform != ENT_WAVEFORM_ENVELOPE)
        return ENT_FAIL(m,
                        "%s: node needs backend: pluto and the envelope waveform. With no "
                        "hardware, entrain serve gives it virtual radios.",
                        s->path);
    if (s->sensors.statistic != ENT_STATISTIC_ML || s->coupling.second_run != ENT_SECOND_NONE)
        return ENT_FAIL(m,
                        "%s: separate nodes find the ML estimate, in a single run. For a statistic "
                        "or a second run, use entrain run.",
                        s->path);
    if (!saved->root)
        return ENT_FAIL(m,
                        "%s: node needs radio.calibrate to be the path of a calibration.json. Run "
                        "entrain calibrate once, and give each node the scenario.yaml in its "
                        "folder.",
                        ent_scenario_place(s, "radio.calibrate"));
    const size_t radio = ent_sensors_find(&saved->nodes, id);
    const size_t own = ent_sensors_find(&e->sensors, id);
    if (radio == ENT_NO_NODE || own == ENT_NO_NODE) {
        const ent_sensors *known = radio == ENT_NO_NODE ? &saved->nodes : &e->sensors;
        const char *readings = s->sensors.readings ? s->sensors.readings : s->path;
        ent_name_list names = {0};
        for (size_t i = 0; i < known->count; i++)
            ent_name_list_add(&names, known->items[i].id);
        return ENT_FAIL(m, "%s has no node '%.200s'. It has %s.",
                        radio == ENT_NO_NODE ? saved->file.path : readings, id, names.text);
    }
    for (size_t i = 0; i < saved->nodes.count; i++)
        if (i != radio && strcmp(saved->serials[i], saved->serials[radio]) == 0)
            return ENT_FAIL(m,
                            "%s: nodes '%s' and '%s' share a radio, so they need one process. Use "
                            "entrain run, or calibrate with a radio for each node.",
                            saved->file.path, id, saved->nodes.items[i].id);
    ent_warn_if_old(saved, m);
    int status = check_shape(e, m);
    for (size_t k = 0; k < e->sensors.dimension && status == 0; k++)
        status = check_settings(e, k, m) < 0
                     ? -1
                     : check_reading(e, &e->sensors.items[own], radio, k, m);
    return status;
}
