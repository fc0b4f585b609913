#include "hil/run/record/recording.h"

#include "radio/samples.h"
#include "radio/sigmf.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define TERMS_SPOOL_BYTES ((size_t)1 << 17)

_Static_assert(sizeof(ent_reference) == sizeof(int), "it is stored as an int");

const ent_member ent_node_members[] = {
    ENT_MEMBER("waveform", INT, ent_node_config, waveform, 0, 1000),
    ENT_MEMBER("reference", INT, ent_node_config, reference, 0, ENT_REFERENCE_LOCAL),
    ENT_MEMBER("rate_hz", DOUBLE, ent_node_config, rate_hz, 1e5, 1e8),
    ENT_MEMBER("block", SIZE, ent_node_config, block, 512, 1 << 20),
    ENT_MEMBER("beat_bins", LONG, ent_node_config, beat_bins, 0, 256),
    ENT_MEMBER("omega_rad_s", DOUBLE, ent_node_config, omega_rad_s, -1e15, 1e15),
    ENT_MEMBER("gain_rad_s", DOUBLE, ent_node_config, gain_rad_s, 0, HUGE_VAL),
    ENT_MEMBER("start_rad", DOUBLE, ent_node_config, start_rad, -10, 10),
    ENT_MEMBER("loop_delay_s", DOUBLE, ent_node_config, loop_delay_s, 0, 10),
    ENT_OPTIONAL_MEMBER("tx_compression", DOUBLE, ent_node_config, tx_compression, -1, 1),
    ENT_MEMBER("carrier_hz", DOUBLE, ent_node_config, carrier_hz, 1e7, 1e10),
    ENT_MEMBER("lo_hz", DOUBLE, ent_node_config, lo_hz, 1e7, 1e10),
    ENT_MEMBER("clock_ppm", DOUBLE, ent_node_config, clock_ppm, -2e3, 2e3),
    ENT_MEMBER("slot_hz", DOUBLE, ent_node_config, slot_hz, -1e8, 1e8),
    ENT_MEMBER("nominal_link_gain", DOUBLE, ent_node_config, nominal_link_gain, 1e-30, 1e3),
    ENT_MEMBER("flush_blocks", SIZE, ent_node_config, settle_blocks, 1, 1e6),
    ENT_MEMBER("align_rounds", SIZE, ent_node_config, align_rounds, 0, 1e6),
    ENT_MEMBER("hold_blocks", SIZE, ent_node_config, hold_blocks, 0, 1e9),
    ENT_OPTIONAL_MEMBER("absence_blocks", SIZE, ent_node_config, absence_blocks, 0, 1e18),
    {0},
};

const ent_member ent_neighbour_members[] = {
    ENT_MEMBER("slot_hz", DOUBLE, ent_neighbour, slot_hz, -1e8, 1e8),
    ENT_MEMBER("weight", DOUBLE, ent_neighbour, weight, 0, 1e100),
    ENT_MEMBER("level", DOUBLE, ent_neighbour, level, 1e-30, 1e3),
    ENT_MEMBER("delay_s", DOUBLE, ent_neighbour, delay_s, -1, 1),
    {0},
};

typedef struct {
    ent_spool *terms;
    char *terms_path;
    size_t blocks;
    /* The rest is for the first node of each radio. */
    ent_sigmf_writer *samples;
    char *stem;
    uint64_t slips;
} track;

struct ent_recording {
    size_t block, slip_samples;
    size_t count;
    bool is_shared;
    track tracks[];
};

static int explain(int status, const char *path, const char *suffix, ent_messages *m)
{
    if (status < 0)
        ent_set_error(m, "cannot write %s%s: %s. Free some space: a radio takes 4 bytes a sample.",
                      path, suffix, strerror(-status));
    return status < 0 ? -1 : 0;
}

static int save_meta(const track *t, json_t *meta, ent_messages *m)
{
    char *path = ent_format("%s" ENT_SIGMF_META, t->stem);
    char *text = ent_json_dump(json_incref(meta));
    const int status = ent_write_file(path, text, strlen(text));
    free(text);
    free(path);
    return explain(status, t->stem, ENT_SIGMF_META, m);
}

static int format_of(const ent_node_config *config)
{
    if (!ent_waveform_at(config->waveform)->has_slots)
        return 3;
    return ent_node_is_plain(config) ? 1 : 2;
}

static json_t *describe_node(const ent_recording_config *c, size_t index)
{
    const ent_node_config *config = ent_node_get_config(c->nodes[index]);
    json_t *neighbours = json_array();
    for (size_t j = 0; j < config->neighbour_count; j++)
        json_array_append_new(neighbours, ent_put_members(json_object(), ent_neighbour_members,
                                                          &config->neighbours[j]));
    json_t *node = json_pack(
        "{s:s, s:I, s:f, s:f, s:o, s:o}", "id", c->sensors[index].id, "index", (json_int_t)index,
        "scale", c->scale->at[0], "offset", c->offset->at[0], "parent",
        config->parent == ENT_NO_NEIGHBOUR ? json_null() : json_integer((json_int_t)config->parent),
        "neighbours", neighbours);
    if (format_of(config) > 1) {
        const size_t size = config->components;
        ent_put_shape(node, &config->harmonics, size, c->scale, c->offset);
        json_object_update_new(node,
                               json_pack("{s:o, s:o, s:o, s:b}", "omegas_rad_s",
                                         ent_json_numbers(config->omega_rad_s, size), "gains_rad_s",
                                         ent_json_numbers(config->gain_rad_s, size * size),
                                         "starts_rad", ent_json_numbers(config->start_rad, size),
                                         "half_duplex", config->is_half_duplex));
    }
    return ent_put_members(ent_checked(node), ent_node_members, config);
}

static json_t *describe_shared_node(const ent_recording_config *c, size_t index)
{
    const ent_shared_config *config = ent_shared_node_config(c->shared_nodes[index]);
    json_t *node =
        json_pack("{s:s, s:I, s:o, s:o}", "id", c->sensors[index].id, "index", (json_int_t)index,
                  "sigmas", ent_json_numbers(c->declared_sigma->at, config->components), "offsets",
                  ent_json_numbers(c->offset->at, config->components));
    return ent_put_shared_config(ent_checked(node), config);
}

static int start_samples(track *t, const ent_recording_config *c, size_t radio)
{
    const ent_radio_log *radios = c->radios;
    const ent_radio_set *bench = c->bench;
    const int format = c->shared_nodes ? ENT_SHARED_RECORDING_FORMAT
                                       : format_of(ent_node_get_config(c->nodes[radio]));
    const double lo_hz = c->shared_nodes
                             ? ent_shared_node_config(c->shared_nodes[radio])->carrier_hz
                             : ent_node_get_config(c->nodes[radio])->lo_hz;
    const time_t now = time(NULL);
    struct tm utc;
    char datetime[32];
    (void)strftime(datetime, sizeof datetime, "%Y-%m-%dT%H:%M:%SZ", gmtime_r(&now, &utc));
    json_t *model = ent_json_text(radios->log.radios[radio].model);
    const ent_sigmf_header header = {bench->rate_hz, lo_hz,
                                     bench->converter_bits == ENT_CONVERTER_BITS,
                                     json_string_value(model), radios->uris ? datetime : NULL};
    char *path = ent_format("%s" ENT_SIGMF_DATA, t->stem);
    const int status = ent_sigmf_create(&t->samples, path, &header);
    free(path);
    json_decref(model);
    if (status == 0)
        json_object_update_new(json_object_get(ent_sigmf_meta(t->samples), "global"),
                               json_pack("{s:[{s:s, s:s, s:b}], s:i, s:o, s:[]}", "core:extensions",
                                         "name", "entrain", "version", "1.0.0", "optional", true,
                                         "entrain:format", format, "entrain:serial",
                                         ent_json_text(radios->log.radios[radio].serial),
                                         "entrain:nodes"));
    return status;
}

static json_t *global_of(const track *t)
{
    return json_object_get(ent_sigmf_meta(t->samples), "global");
}

ent_recording *ent_recording_start(const char *run_folder, const ent_recording_config *c,
                                   ent_messages *m)
{
    const ent_radio_log *radios = c->radios;
    const ent_radio_set *bench = c->bench;
    ent_recording *r = ent_alloc(1, sizeof *r + bench->count * sizeof(track));
    *r = (ent_recording){bench->block, (bench->notice_blocks + 1) * bench->block, bench->count,
                         c->shared_nodes != NULL};
    char *folder = ent_format("%s/" ENT_RECORDING_FOLDER, run_folder);
    int status = explain(ent_make_folders(folder), folder, "", m);
    for (size_t i = 0, radio = 0; i < r->count && status == 0; i++) {
        track *t = &r->tracks[i];
        t->terms_path = ent_format("%s/node-%zu" ENT_COUPLING_SUFFIX, folder, i);
        status = explain(ent_spool_open(&t->terms, t->terms_path, TERMS_SPOOL_BYTES), t->terms_path,
                         "", m);
        if (status == 0 && i < radios->count) {
            t->stem = ent_format("%s/radio-%zu", folder, i);
            status = explain(start_samples(t, c, i), t->stem, ENT_SIGMF_DATA, m);
        }
        if (status < 0)
            break;
        const char *header =
            ent_terms_header(c->shared_nodes ? 1 : ent_node_get_config(c->nodes[i])->components);
        ent_spool_write(t->terms, header, strlen(header));
        json_array_append_new(json_object_get(global_of(&r->tracks[radio]), "entrain:nodes"),
                              c->shared_nodes ? describe_shared_node(c, i) : describe_node(c, i));
        radio = radio + 1 < radios->count ? radio + 1 : 0;
    }
    /* Saved now as well, so that the samples can be replayed after a kill. */
    for (size_t i = 0; i < radios->count && status == 0; i++)
        status = save_meta(&r->tracks[i], ent_sigmf_meta(r->tracks[i].samples), m);
    free(folder);
    if (status == 0)
        return r;
    ent_recording_finish(r, 0, 0, m);
    return NULL;
}

static void add_block(ent_recording *r, size_t node, const float complex *rx, const double *terms,
                      size_t size, uint64_t slips)
{
    track *t = &r->tracks[node];
    char rows[ENT_TERMS_BYTES];
    ent_spool_write(t->terms, rows, ent_terms_format(rows, t->blocks, terms, size));
    if (t->samples)
        ent_sigmf_write(t->samples, rx, r->block);
    if (t->samples && t->blocks > 0 && slips > t->slips)
        ent_sigmf_annotate(t->samples, r->slip_samples, "slip",
                           "Samples were lost in here, or within a loop delay after.");
    t->slips = slips;
    t->blocks++;
}

void ent_recording_add(ent_recording *r, size_t node, const float complex *rx,
                       const ent_node *stepped, uint64_t slips)
{
    double terms[ENT_MAX_AIR_COMPONENTS];
    const size_t size = ent_terms_of_node(stepped, terms);
    add_block(r, node, rx, terms, size, slips);
}

void ent_recording_add_shared(ent_recording *r, size_t node, const float complex *rx,
                              const ent_shared_node *stepped, uint64_t slips)
{
    add_block(r, node, rx, &ent_shared_node_status(stepped)->coupling, 1, slips);
}

void ent_recording_note_result(ent_recording *r, size_t node, const ent_shared_status *status,
                               const ent_shared_average *result)
{
    json_t *nodes = json_object_get(global_of(&r->tracks[node]), "entrain:nodes");
    ent_put_text(json_array_get(nodes, 0), "result", ent_average_name(status, result));
}

int ent_recording_finish(ent_recording *r, double start_s, double end_s, ent_messages *m)
{
    int status = 0;
    for (track *t = r->tracks; t < r->tracks + r->count; t++) {
        char unused[ENT_SHA512_BYTES];
        if (t->terms)
            status |= explain(ent_spool_close(t->terms, unused), t->terms_path, "", m);
        if (t->samples) {
            json_t *meta = json_incref(ent_sigmf_meta(t->samples));
            if (!r->is_shared)
                json_object_set_new(global_of(t), "entrain:average_s",
                                    json_pack("[f, f]", start_s, end_s));
            status |= explain(ent_sigmf_close(t->samples), t->stem, ENT_SIGMF_DATA, m);
            status |= save_meta(t, meta, m);
            json_decref(meta);
        }
        free(t->terms_path);
        free(t->stem);
    }
    free(r);
    return status;
}
