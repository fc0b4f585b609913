#include "hil/run/record/replay.h"

#include "hil/base/parse.h"
#include "hil/run/record/recording.h"
#include "hil/run/run.h"
#include "radio/sigmf.h"

#include <dirent.h>
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define REMEDY "Restore the file, or record again."

typedef struct {
    const char *folder;
    char *meta_path, *data_path;
    const json_t *global;
    double format;
    ent_sigmf_reader samples;
    bool (*goes_on)(void);
} source;

typedef struct {
    size_t index;
    ent_vector scale, offset;
    ent_vector sigma; /* in the shared band, in place of the scale */
} node_units;

static const ent_member index_member[] = {
    ENT_MEMBER("index", SIZE, node_units, index, 0, ENT_MAX_RADIOS),
    {0},
};

static const ent_member node_units_members[] = {
    ENT_MEMBER("scale", DOUBLE, node_units, scale, 1e-100, 1e100),
    ENT_MEMBER("offset", DOUBLE, node_units, offset, -1e100, 1e100),
    {0},
};

static const char *read_shape(ent_node_config *c, node_units *units, const json_t *description)
{
    const char *bad =
        ent_get_shape(description, &c->harmonics, &c->components, &units->scale, &units->offset);
    const size_t size = c->components;
    const struct {
        const char *key;
        double *values;
        size_t count;
        double max;
    } lists[] = {{"omegas_rad_s", c->omega_rad_s, size, 1e15},
                 {"gains_rad_s", c->gain_rad_s, size * size, HUGE_VAL},
                 {"starts_rad", c->start_rad, size, 10}};
    for (size_t k = 0; k < ENT_COUNT(lists) && !bad; k++)
        if (!ent_get_numbers(json_object_get(description, lists[k].key), lists[k].values,
                             lists[k].count, lists[k].max))
            bad = lists[k].key;
    c->is_half_duplex = json_is_true(json_object_get(description, "half_duplex"));
    return bad;
}

/* Returns what is wrong with the description, or NULL. */
static const char *make_node(ent_node **out, node_units *units, const json_t *description,
                             double format)
{
    const json_t *list = json_object_get(description, "neighbours");
    const json_t *parent = json_object_get(description, "parent");
    ent_neighbour *neighbours = ent_alloc(json_array_size(list), sizeof *neighbours);
    ent_node_config config = {
        .holds_q = format < 3,
        .neighbours = neighbours,
        .neighbour_count = json_array_size(list),
        .parent = json_is_integer(parent) ? (size_t)json_integer_value(parent) : ENT_NO_NEIGHBOUR,
    };
    const char *bad = json_is_string(json_object_get(description, "id"))
                          ? ent_get_members(description, ent_node_members, &config)
                          : "id";
    if (!bad && parent && !json_is_null(parent) && config.parent >= config.neighbour_count)
        bad = "parent";

    if (!bad)
        bad = ent_get_members(description, index_member, units);
    if (!bad)
        bad = ent_get_members(description, node_units_members, units);
    if (!bad && format > 1)
        bad = read_shape(&config, units, description);
    for (size_t j = 0; j < config.neighbour_count && !bad; j++)
        bad = ent_get_members(json_array_get(list, j), ent_neighbour_members, &neighbours[j]);
    if (!bad && !ent_waveform_at(config.waveform))
        bad = "waveform";
    if (!bad && (config.block & (config.block - 1)) != 0)
        bad = "block";
    if (!bad && ent_node_create(out, &config) < 0)
        bad = "beat_bins, parent or neighbours";
    free(neighbours);
    return bad;
}

/* As in a run: theta and time are each averaged over the first and the last quarter. */
typedef struct {
    double from_s, to_s;
    double count[2], time_s[2], theta_rad[2];
} average;

static void add_to_average(average *a, const ent_node_state *state)
{
    const double place = (state->time_s - a->from_s) / (a->to_s - a->from_s);
    if (!(place > 0 && place <= 1) || (place > 0.25 && place <= 0.75))
        return;
    const int end = place > 0.5;
    a->count[end]++;
    a->time_s[end] += (state->time_s - a->time_s[end]) / a->count[end];
    a->theta_rad[end] += (state->theta_rad - a->theta_rad[end]) / a->count[end];
}

static double rate_of(const average *a)
{
    if (a->count[0] == 0 || a->count[1] == 0)
        return (double)NAN;
    return (a->theta_rad[1] - a->theta_rad[0]) / (a->time_s[1] - a->time_s[0]);
}

/* Steps a node of either kind, and gives its coupling terms. */
typedef void step_function(void *node, const float complex *rx, float complex *tx, double *terms);

typedef struct {
    step_function *step;
    void *node;
    size_t block, term_count;
} receiver;

static int step_through(source *s, receiver node, const ent_terms *recorded, ent_replayed_node *out)
{
    const size_t size = node.term_count;
    float complex *samples = ent_alloc(2 * node.block, sizeof *samples);
    FILE *file = ent_checked(open_memstream(&out->terms.data, &out->terms.size));
    (void)fputs(ent_terms_header(size), file);
    rewind(s->samples.data);
    int status = 0;
    for (; status == 0 && ent_sigmf_read(&s->samples, samples, node.block); out->blocks++) {
        double terms[ENT_MAX_AIR_COMPONENTS];
        node.step(node.node, samples, samples + node.block, terms);
        char rows[ENT_TERMS_BYTES];
        (void)fwrite(rows, 1, ent_terms_format(rows, out->blocks, terms, size), file);
        const bool was_recorded = (out->blocks + 1) * size <= recorded->count;
        out->compared += was_recorded;
        for (size_t k = 0; k < size && was_recorded; k++) {
            const double difference = fabs(terms[k] - recorded->values[out->blocks * size + k]);
            out->difference = isnan(difference) ? HUGE_VAL : fmax(out->difference, difference);
        }
        status = s->goes_on() ? 0 : -EINTR;
    }
    (void)fclose(file);
    free(samples);
    return status;
}

/* Runs the node on the samples, and compares its terms with those recorded. */
static int compare_terms(source *s, receiver node, ent_replayed_node *out, ent_messages *m)
{
    char *path = ent_format("%s/node-%zu" ENT_COUPLING_SUFFIX, s->folder, out->index);
    ent_terms recorded;
    const int status = ent_terms_read(&recorded, path, node.term_count, m) < 0
                           ? -1
                           : step_through(s, node, &recorded, out);
    if (status == 0 && out->compared + 1 < out->blocks)
        ent_warn(m, "%s has only %zu of the %zu coupling terms.", path, out->compared, out->blocks);
    free(recorded.values);
    free(path);
    return status;
}

static ent_replayed_node *add_result(ent_replay *r, const source *s, const json_t *description,
                                     size_t index, size_t components)
{
    r->nodes = ent_grow(r->nodes, r->count, sizeof *r->nodes);
    r->nodes[r->count] =
        (ent_replayed_node){.id = ent_copy(json_string_value(json_object_get(description, "id"))),
                            .recording = ent_copy(strrchr(s->meta_path, '/') + 1),
                            .index = index,
                            .components = components};
    return &r->nodes[r->count++];
}

static int refuse_node(const source *s, const char *key, ent_messages *m)
{
    return ENT_FAIL(m, "%s: a node's '%s' is missing or impossible. " REMEDY, s->meta_path, key);
}

typedef struct {
    ent_node *node;
    average averages[ENT_MAX_AIR_COMPONENTS];
} averaged_node;

static void step_and_average(void *node, const float complex *rx, float complex *tx, double *terms)
{
    averaged_node *n = node;
    ent_node_step(n->node, rx, tx);
    const size_t size = ent_terms_of_node(n->node, terms);
    for (size_t k = 0; k < size; k++)
        add_to_average(&n->averages[k], &ent_node_get_state(n->node)[k]);
}

static int replay_node(ent_replay *r, source *s, const json_t *description, ent_messages *m)
{
    averaged_node n = {0};
    node_units units;
    const char *bad = make_node(&n.node, &units, description, s->format);
    if (bad)
        return refuse_node(s, bad, m);
    const ent_node_config *config = ent_node_get_config(n.node);
    ent_replayed_node *out = add_result(r, s, description, units.index, config->components);
    const json_t *interval = json_object_get(s->global, "entrain:average_s");
    for (size_t k = 0; k < ENT_MAX_AIR_COMPONENTS; k++)
        n.averages[k] = (average){.from_s = json_number_value(json_array_get(interval, 0)),
                                  .to_s = json_number_value(json_array_get(interval, 1))};
    const int status = compare_terms(
        s, (receiver){step_and_average, &n, config->block, config->components}, out, m);
    for (size_t k = 0; k < out->components; k++)
        out->estimate[k] = units.offset.at[k] + rate_of(&n.averages[k]) / units.scale.at[k];
    ent_node_destroy(n.node);
    return status;
}

/* Returns what is wrong with the description, or NULL. */
static const char *make_shared_node(ent_shared_node **out, node_units *units,
                                    const json_t *description)
{
    ent_shared_config config;
    const char *bad = json_is_string(json_object_get(description, "id"))
                          ? ent_get_shared_config(description, &config)
                          : "id";
    bad = bad ? bad : ent_get_members(description, index_member, units);
    if (bad)
        return bad;
    if (!ent_get_numbers(json_object_get(description, "offsets"), units->offset.at,
                         config.components, 1e100))
        return "offsets";
    if (!ent_get_numbers(json_object_get(description, "sigmas"), units->sigma.at, config.components,
                         1e100))
        return "sigmas";
    for (size_t k = 0; k < config.components; k++)
        if (units->sigma.at[k] <= 0)
            return "sigmas";
    const json_t *result = json_object_get(description, "result");
    if (result && !ent_average_named(&(ent_shared_status){0}, json_string_value(result)))
        return "result";
    return ent_shared_node_create(out, &config) < 0 ? "rate_hz, block, values or precision" : NULL;
}

static void step_shared(void *node, const float complex *rx, float complex *tx, double *terms)
{
    ent_shared_node_step(node, rx, tx);
    *terms = ent_shared_node_status(node)->coupling;
}

/* As the run does. One that was killed has not named its average, and gets the best there is. */
static void take_result(ent_replayed_node *out, const ent_shared_status *s,
                        const json_t *description, const node_units *units)
{
    const ent_shared_average *a =
        ent_average_named(s, json_string_value(json_object_get(description, "result")));
    if (!a)
        a = s->is_precise ? &s->final : &s->longest;
    const bool has_average = ent_average_s(a) > 0;
    const double *present = ent_average_s(&s->latest) > 0 ? s->latest.estimate : s->running;
    for (size_t k = 0; k < out->components; k++) {
        out->estimate[k] =
            units->offset.at[k] + units->sigma.at[k] * (has_average ? a->estimate : present)[k];
        out->uncertainty[k] = has_average ? a->uncertainty[k] * units->sigma.at[k] : (double)NAN;
    }
    out->state = ent_shared_state_name(has_average ? ENT_SHARED_LOCKED : s->state);
}

static int replay_shared_node(ent_replay *r, source *s, const json_t *description, ent_messages *m)
{
    ent_shared_node *node = NULL;
    node_units units;
    const char *bad = make_shared_node(&node, &units, description);
    if (bad)
        return refuse_node(s, bad, m);
    const ent_shared_config *config = ent_shared_node_config(node);
    ent_replayed_node *out = add_result(r, s, description, units.index, config->components);
    const int status = compare_terms(s, (receiver){step_shared, node, config->block, 1}, out, m);
    take_result(out, ent_shared_node_status(node), description, &units);
    ent_shared_node_destroy(node);
    return status;
}

static int open_samples(source *s, const json_t *meta, ent_messages *m)
{
    const double format = s->format;
    if (format > ENT_RECORDING_FORMAT)
        return ENT_FAIL(m, "%s: it is of format %g, and this release reads %d. Upgrade entrain.",
                        s->meta_path, format, ENT_RECORDING_FORMAT);
    if (format < 1 || json_array_size(json_object_get(s->global, "entrain:nodes")) == 0)
        return ENT_FAIL(m, "%s: it describes no nodes. Replay a folder of entrain run --record.",
                        s->meta_path);
    const int status = ent_sigmf_open(&s->samples, meta, s->data_path);
    if (status == -EBADMSG)
        return ENT_FAIL(m,
                        "%s: its checksum is not the core:sha512 of %s, so one of them was "
                        "changed or cut short. " REMEDY,
                        s->data_path, s->meta_path);
    if (status == -ENOTSUP)
        return ENT_FAIL(m, "%s: core:datatype is not ci16_le or cf32_le. " REMEDY, s->meta_path);
    if (status < 0)
        return ENT_FAIL(m, "cannot read %s: %s. " REMEDY, s->data_path, strerror(-status));
    if (!s->samples.is_verified)
        ent_warn(m, "%s has no checksum, as after a run that was killed.", s->meta_path);
    return 0;
}

static int replay_file(ent_replay *r, source s, const char *name, ent_messages *m)
{
    s.meta_path = ent_format("%s/%s", s.folder, name);
    s.data_path = ent_format("%s/%.*s" ENT_SIGMF_DATA, s.folder,
                             (int)(strlen(name) - strlen(ENT_SIGMF_META)), name);
    ent_text file;
    json_t *meta = ent_text_read_json(&file, s.meta_path, NULL, REMEDY, m);
    ent_text_free(&file);
    s.global = json_object_get(meta, "global");
    s.format = json_number_value(json_object_get(s.global, "entrain:format"));
    int status = meta ? open_samples(&s, meta, m) : -1;
    const json_t *nodes = json_object_get(s.global, "entrain:nodes");
    for (size_t i = 0; i < json_array_size(nodes) && status == 0; i++)
        status = s.format == ENT_SHARED_RECORDING_FORMAT
                     ? replay_shared_node(r, &s, json_array_get(nodes, i), m)
                     : replay_node(r, &s, json_array_get(nodes, i), m);
    if (s.samples.data)
        (void)fclose(s.samples.data);
    json_decref(meta);
    free(s.meta_path);
    free(s.data_path);
    return status;
}

static int is_meta(const struct dirent *entry)
{
    return *entry->d_name != '.' && ent_ends_with(entry->d_name, ENT_SIGMF_META);
}

static int by_index(const void *a, const void *b)
{
    const size_t first = ((const ent_replayed_node *)a)->index;
    const size_t second = ((const ent_replayed_node *)b)->index;
    return (first > second) - (first < second);
}

int ent_replay_folder(ent_replay *r, const char *folder, bool (*goes_on)(void), ent_messages *m)
{
    *r = (ent_replay){0};
    char *inner = ent_format("%s/" ENT_RECORDING_FOLDER, folder);
    source s = {.folder = inner, .goes_on = goes_on};
    struct dirent **entries = NULL;
    int count = scandir(inner, &entries, is_meta, alphasort);
    if (count < 0)
        count = scandir(s.folder = folder, &entries, is_meta, alphasort);
    int status = 0;
    if (count <= 0)
        status = ENT_FAIL(m, "%s: %s. Give the folder of a run with --record.", folder,
                          count < 0 ? strerror(errno) : "no recordings in it");
    for (int k = 0; k < count; k++) {
        status = status < 0 ? status : replay_file(r, s, entries[k]->d_name, m);
        free(entries[k]);
    }
    if (r->count > 0)
        qsort(r->nodes, r->count, sizeof *r->nodes, by_index);
    free(entries);
    free(inner);
    return status;
}

bool ent_replay_matches(const ent_replay *r)
{
    for (size_t i = 0; i < r->count; i++)
        if (r->nodes[i].compared == 0 || r->nodes[i].difference > ENT_REPLAY_TOLERANCE)
            return false;
    return true;
}

void ent_replay_free(ent_replay *r)
{
    for (size_t i = 0; i < r->count; i++) {
        free(r->nodes[i].id);
        free(r->nodes[i].recording);
        free(r->nodes[i].terms.data);
    }
    free(r->nodes);
    *r = (ent_replay){0};
}
