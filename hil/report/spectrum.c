/* What the first node of a run last received, with the slots that it listens to. */
#include "hil/report/json.h"

#include "dsp/detector.h"

#include <math.h>
#include <stdlib.h>

#define SPECTRUM_FORMAT 1
#define FLOOR_DBFS (-200)

static json_t *levels_json(const ent_rig *rig)
{
    const size_t block = rig->bench.block;
    ent_detector *detector = NULL;
    (void)ent_detector_create(&detector, block);
    ent_checked(detector);
    double *powers = ent_alloc(2 * block, sizeof *powers);
    for (size_t k = 0; k < ENT_KEPT_BLOCKS; k++) {
        ent_detector_push(detector, rig->kept + (rig->kept_count + k) % ENT_KEPT_BLOCKS * block);
        for (size_t bin = 0; bin < 2 * block && k > 0; bin++) /* a frame is two blocks */
            powers[bin] += ent_detector_power(detector, (long)bin - (long)block);
    }
    json_t *levels = json_array();
    for (size_t bin = 0; bin < 2 * block; bin++) {
        const double level_dbfs = fmax(10 * log10(powers[bin] / (ENT_KEPT_BLOCKS - 1)), FLOOR_DBFS);
        json_array_append_new(levels, json_real(round(10 * level_dbfs) / 10));
    }
    free(powers);
    ent_detector_destroy(detector);
    return levels;
}

static json_t *slot_json(const ent_node *node, const char *id, double slot_hz, bool is_own)
{
    const ent_node_config *c = ent_node_get_config(node);
    const ent_comb comb = ent_comb_of(c->waveform, &c->harmonics, c->components, c->beat_bins);
    const double bin_hz = c->rate_hz / (double)(2 * c->block);
    /* The radio hears by its own crystal. */
    const double centre_hz =
        (c->carrier_hz + slot_hz) / (1 + 1e-6 * ent_node_get_state(node)->clock_ppm) - c->lo_hz;
    return json_pack("{s:s, s:f, s:f, s:b}", "node", id, "centre_hz", centre_hz, "width_hz",
                     (double)(comb.width_bins + 2L * ENT_SLOT_REACH_BINS) * bin_hz, "own", is_own);
}

/* A node knows its neighbours by their slots, in the order of its usable links. */
static json_t *slots_json(const ent_run *run, const ent_experiment *e)
{
    const ent_node *node = run->rig.nodes[0];
    const ent_node_config *c = ent_node_get_config(node);
    const char *own_id = e->sensors.items[run->first_node].id;
    /* A lone node knows of the others from the saved calibration. */
    const bool is_lone = run->node_count == 1 && e->saved.root;
    const ent_calibration *cal = is_lone ? &e->saved.cal : &run->rig.calibration;
    const ent_sensors *nodes = is_lone ? &e->saved.nodes : &e->sensors;
    const size_t own = is_lone ? ent_sensors_find(nodes, own_id) : 0;
    json_t *slots = json_array();
    if (c->neighbour_count > 0)
        json_array_append_new(slots, slot_json(node, own_id, c->slot_hz, true));
    size_t way = 0;
    for (size_t j = 0; j < c->neighbour_count; j++, way++) {
        while (way < 2 * cal->link_count &&
               !(cal->links[way / 2].usable && cal->links[way / 2].ends[way % 2] == own))
            way++;
        const char *id =
            way < 2 * cal->link_count ? nodes->items[cal->links[way / 2].ends[1 - way % 2]].id : "";
        json_array_append_new(slots, slot_json(node, id, c->neighbours[j].slot_hz, false));
    }
    return slots;
}

char *ent_spectrum_text(const ent_run *run, const ent_experiment *e)
{
    const ent_rig *rig = &run->rig;
    if (!rig->nodes || !rig->nodes[0] || rig->kept_count < ENT_KEPT_BLOCKS)
        return NULL;
    json_t *spectrum =
        json_pack("{s:i, s:s, s:f, s:o, s:o}", "format", SPECTRUM_FORMAT, "node",
                  e->sensors.items[run->first_node].id, "rate_hz", rig->bench.rate_hz, "slots",
                  slots_json(run, e), "levels_dbfs", levels_json(rig));
    char *text = json_dumps(spectrum, JSON_COMPACT | JSON_REAL_PRECISION(9));
    json_decref(spectrum);
    return text;
}
