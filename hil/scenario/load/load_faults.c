/* Checks the events that are faults of one radio, and sorts them by time. */
#include "hil/scenario/experiment.h"

#include "hil/base/parse.h"
#include "radio/pluto/pluto.h"

#include <stdlib.h>

#define KINDS_IN_ONE_EVENT 5
/* A YAML 1.1 writer turns off and on into false and true. */
#define OFF_WORDS "off, false, no"
#define ON_WORDS "on, true, yes"

bool ent_is_fault(const ent_event_keys *event)
{
    return event->rx || !isnan(event->rx_gain_db) || !isnan(event->tx_gain_db) ||
           !isnan(event->rx_gap_ms) || !isnan(event->tx_gap_ms);
}

int ent_find_event_node(const ent_sensors *nodes, const char *id, const char *place, size_t *node,
                        ent_messages *m)
{
    *node = ent_sensors_find(nodes, id);
    if (*node != ENT_NO_NODE)
        return 0;
    return ENT_FAIL(m, "%s: there is no node '%.200s'. Give an id of the readings, such as '%s'.",
                    place, id, nodes->items->id);
}

static int check_event(const ent_scenario *s, const ent_event_keys *given, ent_messages *m)
{
    const ent_backend *backend = &ent_backends[s->backend];
    if (isnan(given->time_s) || given->node.count != 1 || !isnan(given->over_s) ||
        given->drop.count + given->restore.count + given->value.count > 0)
        return ENT_FAIL(m,
                        "%s: a fault of a radio has a time, one node, and any of rx_gain_db, "
                        "tx_gain_db, rx, rx_gap_ms and tx_gap_ms. Give other changes as events of "
                        "their own.",
                        given->place);
    if (given->rx && ent_word_index(OFF_WORDS ", " ON_WORDS, given->rx) < 0)
        return ENT_FAIL(m, "%s: rx cannot be '%.60s'. It takes: off, on.", given->place, given->rx);
    if (!backend->has_radios)
        return ENT_FAIL(m,
                        "%s: this event is a fault of a radio, and backend: model has none. Use "
                        "backend: sim, or remove it.",
                        given->place);
    if (backend->is_hardware && !(isnan(given->rx_gap_ms) && isnan(given->tx_gap_ms)))
        return ENT_FAIL(m,
                        "%s: no setting of a Pluto makes a gap. Use backend: sim, or for virtual "
                        "Plutos move this event to the scenario of entrain serve.",
                        given->place);
    return 0;
}

/* An insertion sort, so that simultaneous faults keep their order. places go with the faults. */
static void insert(ent_faults *faults, const char **places, ent_radio_fault fault,
                   const char *place)
{
    size_t at = faults->count++;
    for (; at > 0 && faults->items[at - 1].time_s > fault.time_s; at--) {
        faults->items[at] = faults->items[at - 1];
        places[at] = places[at - 1];
    }
    faults->items[at] = fault;
    places[at] = place;
    const bool is_gap = fault.kind == ENT_FAULT_RX_GAP || fault.kind == ENT_FAULT_TX_GAP;
    faults->end_s = fmax(faults->end_s, fault.time_s + (is_gap ? fault.size : 0));
}

static int take_event(ent_experiment *e, const ent_event_keys *given, const char **places,
                      ent_messages *m)
{
    size_t node;
    if (check_event(&e->scenario, given, m) < 0 ||
        ent_find_event_node(&e->problem.sensors, given->node.items[0], given->place, &node, m) < 0)
        return -1;
    const bool is_off = given->rx && ent_word_index(OFF_WORDS, given->rx) >= 0;
    const double time_s = given->time_s;
    const ent_radio_fault faults[KINDS_IN_ONE_EVENT] = {
        {time_s, node, ENT_FAULT_RX_GAIN, given->rx_gain_db},
        {time_s, node, ENT_FAULT_TX_GAIN, given->tx_gain_db},
        {time_s, node, is_off ? ENT_FAULT_RX_OFF : ENT_FAULT_RX_ON, given->rx ? 0 : (double)NAN},
        {time_s, node, ENT_FAULT_RX_GAP, 1e-3 * given->rx_gap_ms},
        {time_s, node, ENT_FAULT_TX_GAP, 1e-3 * given->tx_gap_ms},
    };
    for (size_t k = 0; k < KINDS_IN_ONE_EVENT; k++)
        if (!isnan(faults[k].size))
            insert(&e->faults, places, faults[k], given->place);
    return 0;
}

/* Steps add up on a radio, which on Plutos may carry several nodes. */
static int check_gains(const ent_experiment *e, const char *const *places, size_t radios,
                       ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    double(*sums_db)[2] = ent_alloc(radios, sizeof *sums_db);
    bool warns_of_damage = ent_backends[s->backend].is_hardware;
    bool warns_of_range = warns_of_damage;
    int status = 0;
    for (size_t k = 0; k < e->faults.count && status == 0; k++) {
        const ent_radio_fault *fault = &e->faults.items[k];
        const bool is_tx = fault->kind == ENT_FAULT_TX_GAIN;
        if (!is_tx && fault->kind != ENT_FAULT_RX_GAIN)
            continue;
        const double sum_db = sums_db[fault->radio % radios][is_tx] += fault->size;
        const double tx_gain_db = s->radio.tx_gain_db + sum_db;
        if (fabs(sum_db) > ENT_MAX_GAIN_STEP_DB)
            status = ENT_FAIL(m,
                              "%s: the steps of this radio's gain add up to %g dB. Keep their sum "
                              "within %g dB either way.",
                              places[k], sum_db, ENT_MAX_GAIN_STEP_DB);
        if (status < 0 || !is_tx)
            continue;
        if (warns_of_damage && fault->size > 0)
            warns_of_damage = !ent_warn_of_tx_gain(tx_gain_db, places[k], m);
        if (warns_of_range && (tx_gain_db > 0 || tx_gain_db < ENT_PLUTO_MIN_TX_GAIN_DB)) {
            ent_warn(m, "%s: that makes a TX gain of %g dB, and a Pluto's stays within %g to 0 dB.",
                     places[k], tx_gain_db, ENT_PLUTO_MIN_TX_GAIN_DB);
            warns_of_range = false;
        }
    }
    free(sums_db);
    return status;
}

static int take_all(ent_experiment *e, ent_load_purpose purpose, const char **places,
                    ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    for (size_t k = 0; k < s->event_count; k++)
        if (ent_is_fault(&s->events[k]) && take_event(e, &s->events[k], places, m) < 0)
            return -1;
    if (e->faults.count == 0)
        return 0;
    const size_t nodes = e->problem.sensors.count;
    const bool are_shared = s->radio.access == ENT_ACCESS_SLOTS &&
                            ent_backends[s->backend].is_hardware && s->radio.uris.count < nodes;
    if (are_shared)
        ent_warn(m, "%s: nodes share radios, so a fault strikes every node on its radio.", *places);
    if (purpose == ENT_TO_SERVE)
        ent_warn(m,
                 "%s: the server applies the faults among these events, at times that count from "
                 "the first buffer that a client opens. A run with the same events applies them "
                 "again.",
                 *places);
    return check_gains(e, places, are_shared ? s->radio.uris.count : nodes, m);
}

int ent_load_faults(ent_experiment *e, ent_load_purpose purpose, ent_messages *m)
{
    const size_t room = KINDS_IN_ONE_EVENT * e->scenario.event_count;
    const char **places = ent_alloc(room, sizeof *places);
    e->faults.items = ent_alloc(room, sizeof *e->faults.items);
    const int status = take_all(e, purpose, places, m);
    free(places);
    return status;
}
