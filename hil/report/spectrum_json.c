/* spectrum.json: what the first node of a run last received, with the slots that it listens to. */
#include "hil/report/documents.h"

#include "dsp/detector.h"

#include <math.h>
#include <stdlib.h>

#define FLOOR_DBFS (-200)

/* The power in each bin, from -rate / 2 up, averaged over the last few frames. */
static json_t *levels_json(const ent_testbed *testbed)
{
    const size_t block = testbed->bench.block;
    ent_detector *detector = NULL;
    (void)ent_detector_create(&detector, block);
    ent_checked(detector);
    double *powers = ent_alloc(2 * block, sizeof *powers);
    for (size_t k = 0; k < ENT_KEPT_BLOCKS; k++) {
        ent_detector_push(detector,
                          testbed->kept + (testbed->kept_count + k) % ENT_KEPT_BLOCKS * block);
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
    const ent_waveform_info info = ent_waveform_describe(c);
    const double bin_hz = c->rate_hz / (double)(2 * c->block);
    /* The receiver's frequency axis is scaled by its own crystal's error. */
    const double centre_hz =
        (c->carrier_hz + slot_hz) / (1 + 1e-6 * ent_node_get_state(node)->clock_ppm) - c->lo_hz;
    return json_pack("{s:s, s:f, s:f, s:b}", "node", id, "centre_hz", centre_hz, "width_hz",
                     (double)(info.width_bins + 2L * ENT_SLOT_HALF_WIDTH_BINS) * bin_hz, "own",
                     is_own);
}

/* A node knows its neighbours by their slots, in the order of its usable links. */
static json_t *slots_json(const ent_result *run)
{
    const ent_node *node = run->testbed.nodes[0];
    const ent_node_config *c = ent_node_get_config(node);
    const ent_sensors *sensors = &run->plan.problem->sensors;
    const char *own_id = sensors->items[run->first_node].id;
    /* A node that runs by itself knows of the others from the stored calibration. */
    const ent_calib_file *stored = run->plan.stored;
    const ent_calibration *cal = stored ? &stored->cal : &run->testbed.calibration;
    const ent_sensors *nodes = stored ? &stored->nodes : sensors;
    const size_t own = stored ? run->plan.own_radio : 0;
    json_t *slots = json_array();
    if (c->neighbour_count > 0)
        json_array_append_new(slots, slot_json(node, own_id, c->slot_hz, true));
    size_t arc = 0;
    for (size_t j = 0; j < c->neighbour_count; j++, arc++) {
        while (arc < 2 * cal->link_count &&
               !(cal->links[arc / 2].usable && cal->links[arc / 2].ends[arc % 2] == own))
            arc++;
        const char *id =
            arc < 2 * cal->link_count ? nodes->items[cal->links[arc / 2].ends[1 - arc % 2]].id : "";
        json_array_append_new(slots, slot_json(node, id, c->neighbours[j].slot_hz, false));
    }
    return slots;
}

char *ent_spectrum_text(const ent_result *run)
{
    const ent_testbed *testbed = &run->testbed;
    if (!testbed->nodes || !testbed->nodes[0] || testbed->kept_count < ENT_KEPT_BLOCKS)
        return NULL;
    json_t *spectrum = json_pack("{s:i, s:s, s:f, s:o, s:o}", "format", ENT_SPECTRUM_FORMAT, "node",
                                 run->plan.problem->sensors.items[run->first_node].id, "rate_hz",
                                 testbed->bench.rate_hz, "slots", slots_json(run), "levels_dbfs",
                                 levels_json(testbed));
    char *text = json_dumps(spectrum, JSON_COMPACT | JSON_REAL_PRECISION(9));
    json_decref(spectrum);
    return text;
}
