#include "hil/plan/calib_file.h"

#include "dsp/maths.h"
#include "dsp/random.h"
#include "hil/plan/balances.h"

#include <stdlib.h>

#define REMEDY "Run entrain calibrate again."

const ent_member ent_shared_plan_members[] = {
    ENT_MEMBER("gain", DOUBLE, ent_shared_plan, gain, 0, 1e200),
    ENT_MEMBER("scale", DOUBLE, ent_shared_plan, scale, 1e-100, 1e100),
    ENT_MEMBER("offset", DOUBLE, ent_shared_plan, offset, -1e100, 1e100),
    ENT_MEMBER("duration_s", DOUBLE, ent_shared_plan, duration_s, 1e-3, 1e6),
    ENT_MEMBER("settle_time_s", DOUBLE, ent_shared_plan, settle_s, 0, HUGE_VAL),
    ENT_MEMBER("loop_delay_s", DOUBLE, ent_shared_plan, loop_delay_s, 0, 10),
    ENT_MEMBER("widest_rad_s", DOUBLE, ent_shared_plan, widest_rad_s, 0, 1e4),
    ENT_MEMBER("bias_rad_s", DOUBLE, ent_shared_plan, bias_rad_s, 0, HUGE_VAL),
    ENT_MEMBER("clusters", INT, ent_shared_plan, expects_clusters, 0, 1),
    ENT_MEMBER("matched", INT, ent_shared_plan, is_matched, 0, 1),
    {0},
};

const ent_member ent_calib_radio_members[] = {
    ENT_MEMBER("clock_ppm", DOUBLE, ent_calib_radio, clock_ppm, -2e3, 2e3),
    ENT_MEMBER("lo_hz", DOUBLE, ent_calib_radio, lo_hz, 1e7, 1e10),
    ENT_MEMBER("slot_hz", DOUBLE, ent_calib_radio, slot_hz, -1e8, 1e8),
    ENT_MEMBER("rx_gain_db", DOUBLE, ent_calib_radio, rx_gain_db, -20, 80),
    ENT_MEMBER("loop_delay_s", DOUBLE, ent_calib_radio, loop_delay_s, 0, 10),
    ENT_OPTIONAL_MEMBER("tx_compression", DOUBLE, ent_calib_radio, tx_compression, -1, 1),
    {0},
};

#define SURVEYED(key, uncertainty_key)                                                             \
    {                                                                                              \
#key, uncertainty_key, offsetof(ent_surveyed_radio, key)                                   \
    }

const ent_measured_member ent_surveyed_radio_members[] = {
    SURVEYED(clock_ppm, "clock_uncertainty_ppm"),
    SURVEYED(drift_ppm_s, "drift_uncertainty_ppm_s"),
    SURVEYED(wander_ppm, "wander_uncertainty_ppm"),
    SURVEYED(noise_dbfs, "noise_uncertainty_db"),
    SURVEYED(echo_db, "echo_uncertainty_db"),
    SURVEYED(dc_dbfs, "dc_uncertainty_db"),
    SURVEYED(tx_image_dbc, "tx_image_uncertainty_db"),
    SURVEYED(rx_image_dbc, "rx_image_uncertainty_db"),
    SURVEYED(echo_image_dbc, "echo_image_uncertainty_db"),
    SURVEYED(im3_dbc, "im3_uncertainty_db"),
    SURVEYED(tx_im3_dbc, "tx_im3_uncertainty_db"),
    SURVEYED(linewidth_hz, "linewidth_uncertainty_hz"),
    SURVEYED(phase_floor_dbc, "phase_floor_uncertainty_db"),
    {0},
};

static const ent_member top_members[] = {
    ENT_MEMBER("carrier_hz", DOUBLE, ent_calib_file, cal.carrier_hz, 1e7, 1e10),
    ENT_MEMBER("sample_rate_hz", DOUBLE, ent_calib_file, rate_hz, 1e5, 1e8),
    ENT_MEMBER("tx_gain_db", DOUBLE, ent_calib_file, tx_gain_db, -90, 0),
    ENT_MEMBER("search_hz", DOUBLE, ent_calib_file, cal.search_hz, 0, 1e8),
    {0},
};

typedef struct {
    double weight, level_dbfs, phase_noise_rad, delay_s;
} direction;

static const ent_member direction_members[] = {
    ENT_MEMBER("weight", DOUBLE, direction, weight, 0, 1e100),
    ENT_MEMBER("level_dbfs", DOUBLE, direction, level_dbfs, -300, 20),
    ENT_MEMBER("phase_noise_rad", DOUBLE, direction, phase_noise_rad, 0, 10),
    ENT_MEMBER("delay_s", DOUBLE, direction, delay_s, -1, 1),
    {0},
};

void ent_put_shape(json_t *object, const ent_harmonics *f, size_t dimension,
                   const ent_vector *scale, const ent_vector *offset)
{
    json_object_update_new(
        object, json_pack("{s:o, s:o, s:f, s:o}", "scales", ent_json_numbers(scale->at, dimension),
                          "offsets", ent_json_numbers(offset->at, dimension), "period_rad",
                          f->period_rad, "harmonics", ent_json_numbers(f->weights, f->count)));
}

const char *ent_get_shape(const json_t *object, ent_harmonics *f, size_t *dimension,
                          ent_vector *scale, ent_vector *offset)
{
    const json_t *scales = json_object_get(object, "scales");
    const json_t *harmonics = json_object_get(object, "harmonics");
    *dimension = json_array_size(scales);
    *f = (ent_harmonics){
        json_array_size(harmonics), json_number_value(json_object_get(object, "period_rad")), {0}};
    if (*dimension == 0 || *dimension > ENT_MAX_AIR_COMPONENTS ||
        !ent_get_numbers(scales, scale->at, *dimension, 1e100))
        return "scales";
    for (size_t k = 0; k < *dimension; k++)
        if (scale->at[k] < 1e-100)
            return "scales";
    if (!ent_get_numbers(json_object_get(object, "offsets"), offset->at, *dimension, 1e100))
        return "offsets";
    if (f->count == 0 || f->count > ENT_MAX_HARMONICS ||
        !ent_get_numbers(harmonics, f->weights, f->count, 1e12) || f->weights[0] == 0)
        return "harmonics";
    return f->period_rad > 1e-12 && f->period_rad < 1e20 ? NULL : "period_rad";
}

static int refuse(const ent_calib_file *s, const char *list, size_t index, const char *key,
                  ent_messages *m)
{
    return ENT_FAIL(m, "%s: '%s' of %s[%zu] is missing or impossible. " REMEDY, s->file.path, key,
                    list, index);
}

static size_t node_at(const ent_calib_file *s, const json_t *object, const char *key)
{
    const char *id = json_string_value(json_object_get(object, key));
    return id ? ent_sensors_find(&s->nodes, id) : ENT_NO_NODE;
}

/* A value that is missing, or too large to be real, counts as not measured. */
static ent_measured measured_at(const json_t *object, const char *key, const char *uncertainty_key)
{
    const double value = ent_number_at(object, key);
    return fabs(value) < 2e3 ? (ent_measured){value, ent_number_at(object, uncertainty_key)}
                             : ENT_UNMEASURED;
}

static void read_survey(ent_calib_file *s, const json_t *radios)
{
    s->survey.clock_time_s = ent_number_at(s->root, "clock_time_s");
    if (isnan(s->survey.clock_time_s))
        return;
    s->survey.radios = ent_alloc(json_array_size(radios), sizeof *s->survey.radios);
    s->survey.links =
        ent_alloc(json_array_size(json_object_get(s->root, "links")), sizeof *s->survey.links);
    for (size_t i = 0; i < json_array_size(radios); i++)
        for (const ent_measured_member *at = ent_surveyed_radio_members; at->key; at++)
            *(ent_measured *)((char *)&s->survey.radios[i] + at->offset) =
                measured_at(json_array_get(radios, i), at->key, at->uncertainty_key);
}

static int read_radios(ent_calib_file *s, const json_t *radios, size_t size, ent_messages *m)
{
    const size_t count = json_array_size(radios);
    s->cal.radios = ent_alloc(count, sizeof *s->cal.radios);
    s->serials = ent_alloc(count, sizeof *s->serials);
    for (size_t i = 0; i < count; i++) {
        const json_t *radio = json_array_get(radios, i);
        const char *id = json_string_value(json_object_get(radio, "node"));
        const double sigma = json_number_value(json_object_get(radio, "sigma"));
        s->serials[i] = json_string_value(json_object_get(radio, "serial"));
        const char *bad = ent_get_members(radio, ent_calib_radio_members, &s->cal.radios[i]);
        if (!id || ent_sensors_intern(&s->nodes, id) != i)
            bad = "node";
        else if (!s->serials[i])
            bad = "serial";
        else if (!(sigma > 1e-100 && sigma < 1e100))
            bad = "sigma";
        if (bad)
            return refuse(s, "radios", i, bad, m);
        s->cal.radios[i].parent_link = ENT_NO_NEIGHBOUR;
        s->cal.radios[i].echo_level = ent_db_to_power(ent_number_at(radio, "echo_dbfs")) / 2;
    }
    ent_sensors_size(&s->nodes, size);
    for (size_t i = 0; i < count; i++) {
        const json_t *radio = json_array_get(radios, i);
        double *precision = s->nodes.items[i].precision;
        *precision = 1 / ent_square(json_number_value(json_object_get(radio, "sigma")));
        if (size > 1 &&
            !(ent_get_numbers(json_object_get(radio, "precision"), precision, size * size, 1e200) &&
              ent_matrix_min_eigenvalue(size, precision) > 0))
            return refuse(s, "radios", i, "precision", m);
    }
    return 0;
}

/* Reads a link from two items of the list, one for each direction, which have to agree. */
static int read_link(ent_calib_file *s, const json_t *links, size_t first, ent_messages *m)
{
    ent_calib_link *link = &s->cal.links[s->cal.link_count];
    for (size_t end = 0; end < 2; end++) {
        const json_t *object = json_array_get(links, first + end);
        direction d;
        const size_t to = node_at(s, object, "to_node");
        const size_t from = node_at(s, object, "from_node");
        const char *bad = ent_get_members(object, direction_members, &d);
        if (to == ENT_NO_NODE || (end == 1 && to != link->ends[1]))
            bad = "to_node";
        else if (from == ENT_NO_NODE || from == to || (end == 1 && from != link->ends[0]))
            bad = "from_node";
        else if (end == 1 && !bad && d.weight != s->weights[s->cal.link_count])
            bad = "weight";
        if (bad)
            return refuse(s, "links", first + end, bad, m);
        link->ends[end] = to;
        link->ends[1 - end] = from;
        link->level[end] = ent_db_to_power(d.level_dbfs) / 2;
        link->phase_noise_rad[end] = d.phase_noise_rad;
        link->delay_s = d.delay_s;
        if (s->survey.links)
            s->survey.links[s->cal.link_count].gain_db[end] =
                measured_at(object, "gain_db", "gain_uncertainty_db");
        s->weights[s->cal.link_count] = d.weight;
        if (node_at(s, json_array_get(json_object_get(s->root, "radios"), to), "parent") == from)
            s->cal.radios[to].parent_link = s->cal.link_count;
    }
    link->usable = true;
    s->cal.link_count++;
    return 0;
}

size_t ent_calib_file_depth(const ent_calib_file *s, size_t radio)
{
    size_t depth = 0;
    for (; radio != 0 && depth <= s->nodes.count; depth++) {
        radio = ent_parent_radio(&s->cal, radio);
        if (radio == ENT_NO_NEIGHBOUR)
            return s->nodes.count + 1;
    }
    return depth;
}

static int read_links(ent_calib_file *s, const json_t *links, ent_messages *m)
{
    const size_t count = json_array_size(links);
    s->cal.links = ent_alloc(count, sizeof *s->cal.links);
    s->weights = ent_alloc(count, sizeof *s->weights);
    for (size_t k = 0; k < count; k += 2)
        if (!json_is_false(json_object_get(json_array_get(links, k), "used")) &&
            read_link(s, links, k, m) < 0)
            return -1;
    for (size_t i = 0; i < s->nodes.count; i++) {
        const size_t depth = ent_calib_file_depth(s, i);
        if (depth > s->nodes.count || (i == 0 && s->cal.radios[0].parent_link != ENT_NO_NEIGHBOUR))
            return refuse(s, "radios", i, "parent", m);
        s->cal.tree_depth = depth > s->cal.tree_depth ? depth : s->cal.tree_depth;
    }
    return 0;
}

/* A hash by which nodes tell that they run from the same calibration. */
static uint64_t signature_of(const json_t *root)
{
    json_t *parts = json_pack("[O, O, O]", json_object_get(root, "plan"),
                              json_object_get(root, "radios"), json_object_get(root, "links"));
    char *text = ent_checked(json_dumps(parts, JSON_COMPACT | JSON_SORT_KEYS));
    ent_random hash = ent_random_stream(0, text, 0);
    free(text);
    json_decref(parts);
    return ent_random_bits(&hash);
}

int ent_calib_file_read(ent_calib_file *s, const char *path, const char *named_at, ent_messages *m)
{
    *s = (ent_calib_file){0};
    s->root = ent_text_read_json(&s->file, path, named_at, REMEDY, m);
    if (!s->root)
        return -1;
    const json_t *radios = json_object_get(s->root, "radios");
    const double format = json_number_value(json_object_get(s->root, "format"));
    if (ent_holds_balances(s->root))
        return ENT_FAIL(m,
                        "%s holds only balances, for radio.access: shared. Give the "
                        "calibration.json of entrain calibrate with radio.access: slots.",
                        path);
    if (format > ENT_CALIBRATION_FORMAT)
        return ENT_FAIL(m, "%s: it is of format %g, and this release reads %d. Upgrade entrain.",
                        path, format, ENT_CALIBRATION_FORMAT);
    if (format < 1 || json_array_size(radios) == 0 || json_array_size(radios) > ENT_MAX_RADIOS ||
        !json_is_array(json_object_get(s->root, "links")))
        return ENT_FAIL(m,
                        "%s: not a calibration. Give the calibration.json that entrain "
                        "calibrate wrote.",
                        path);
    const char *bad = ent_get_members(s->root, top_members, s);
    const json_t *plan = json_object_get(s->root, "plan");
    size_t size = 1;
    s->plan.harmonics = ent_sine_harmonics();
    if (!bad)
        bad = ent_get_members(plan, ent_shared_plan_members, &s->plan);
    if (!bad && format > 1)
        bad = ent_get_shape(plan, &s->plan.harmonics, &size, &s->plan.scale, &s->plan.offset);
    if (bad)
        return ENT_FAIL(m, "%s: '%s' is missing or impossible. " REMEDY, path, bad);
    s->unix_time_s = ent_number_at(s->root, "unix_time_s");
    s->is_declared = json_is_true(json_object_get(s->root, "declared"));
    read_survey(s, radios);
    s->signature = signature_of(s->root);
    return read_radios(s, radios, size, m) < 0
               ? -1
               : read_links(s, json_object_get(s->root, "links"), m);
}

void ent_calib_file_free(ent_calib_file *s)
{
    ent_text_free(&s->file);
    ent_sensors_free(&s->nodes);
    json_decref(s->root);
    free(s->cal.radios);
    free(s->cal.links);
    ent_survey_free(&s->survey);
    free(s->weights);
    free(s->serials);
    *s = (ent_calib_file){0};
}
