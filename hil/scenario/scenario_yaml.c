/* Writes a scenario back as YAML. */
#include "hil/scenario/keys.h"
#include "hil/scenario/scenario.h"
#include "hil/tables/numbers.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <yaml.h>

static char *number_text(double value)
{
    if (isinf(value))
        return ent_copy(value > 0 ? ".inf" : "-.inf");
    char *text = ent_exact_number(value);
    char *exponent = strchr(text, 'e');
    if (!exponent || strchr(text, '.'))
        return text;
    /* YAML 1.1 readers take 1e-05 for a string. */
    char *pointed = ent_format("%.*s.0%s", (int)(exponent - text), text, exponent);
    free(text);
    return pointed;
}

/* Takes over the text. */
static int add_scalar(yaml_document_t *document, char *text, yaml_scalar_style_t style)
{
    const int node = yaml_document_add_scalar(document, NULL, (yaml_char_t *)text, -1, style);
    free(text);
    return node;
}

static int add_plain(yaml_document_t *document, char *text)
{
    return add_scalar(document, text, YAML_PLAIN_SCALAR_STYLE);
}

static int add_quoted(yaml_document_t *document, const char *text)
{
    return add_scalar(document, ent_copy(text), YAML_DOUBLE_QUOTED_SCALAR_STYLE);
}

static int add_numbers(yaml_document_t *document, const double *numbers, size_t count)
{
    const int list = yaml_document_add_sequence(document, NULL, YAML_FLOW_SEQUENCE_STYLE);
    for (size_t k = 0; k < count; k++)
        yaml_document_append_sequence_item(document, list,
                                           add_plain(document, number_text(numbers[k])));
    return list;
}

/* Returns the value's node, or 0 for a key that is not set. */
static int add_value(yaml_document_t *document, const ent_key *key, const void *field)
{
    switch (key->type) {
    case ENT_KEY_NUMBER: {
        const double value = *(const double *)field;
        return isnan(value) ? 0 : add_plain(document, number_text(value));
    }
    case ENT_KEY_INTERVAL:
        return add_numbers(document, field, 2);
    case ENT_KEY_NUMBERS: {
        const ent_numbers *numbers = field;
        if (numbers->count == 1)
            return add_plain(document, number_text(numbers->at[0]));
        return numbers->count > 0 ? add_numbers(document, numbers->at, numbers->count) : 0;
    }
    case ENT_KEY_WHOLE: {
        const uint64_t value = *(const uint64_t *)field;
        return (double)value < key->min ? 0 : add_plain(document, ent_format("%" PRIu64, value));
    }
    case ENT_KEY_CHOICE:
        return add_plain(document, ent_word_at(key->words, *(const int *)field));
    case ENT_KEY_FLAG:
        return add_plain(document, ent_copy(*(const bool *)field ? "true" : "false"));
    case ENT_KEY_SOURCE: {
        const ent_flag_or_path *source = field;
        return source->path ? add_quoted(document, source->path)
                            : add_plain(document, ent_copy(source->is_on ? "true" : "false"));
    }
    case ENT_KEY_LIST: {
        const ent_texts *texts = field;
        const int list = yaml_document_add_sequence(document, NULL, YAML_FLOW_SEQUENCE_STYLE);
        for (size_t i = 0; i < texts->count; i++)
            yaml_document_append_sequence_item(document, list,
                                               add_quoted(document, texts->items[i]));
        return list;
    }
    case ENT_KEY_PATH:
    case ENT_KEY_TEXT:
    case ENT_KEY_COLUMN: {
        const char *text = *(char *const *)field;
        uint64_t number;
        if (!text)
            return 0;
        return ent_parse_whole(text, &number) ? add_plain(document, ent_copy(text))
                                              : add_quoted(document, text);
    }
    default:
        return 0;
    }
}

/* A section's keys are together, so its mapping is its parent's last entry or a new one. */
static int section_of(yaml_document_t *document, int parent, const char *name, size_t length)
{
    const yaml_node_t *mapping = yaml_document_get_node(document, parent);
    if (mapping->data.mapping.pairs.top > mapping->data.mapping.pairs.start) {
        const yaml_node_pair_t last = mapping->data.mapping.pairs.top[-1];
        const yaml_node_t *key = yaml_document_get_node(document, last.key);
        if (key->data.scalar.length == length && memcmp(key->data.scalar.value, name, length) == 0)
            return last.value;
    }
    const int section = yaml_document_add_mapping(document, NULL, YAML_BLOCK_MAPPING_STYLE);
    yaml_document_append_mapping_pair(
        document, parent, add_plain(document, ent_checked(strndup(name, length))), section);
    return section;
}

/* These have defaults that the backend, or another way of giving a network or sensors, excludes. */
static bool applies(const ent_scenario *s, const ent_key *known)
{
    const char *key = known->name;
    const bool is_pluto = ent_backends[s->backend].is_hardware;
    const bool is_model = !ent_backends[s->backend].has_radios;
    if (ent_key_is_under(key, "serve") || ent_key_is_under(key, "events") ||
        (s->twin && known->is_measured) ||
        (is_pluto || is_model ? ent_key_is_under(key, "channel") : known->is_for_plutos) ||
        (is_model ? ent_key_is_under(key, "radio") : known->is_for_model))
        return false;
    if (ent_key_is_under(key, "channel.interferer"))
        return !isnan(s->channel.interferer.level_db);
    if (ent_key_is_under(key, "tables") || strcmp(key, "network.unit") == 0 ||
        strcmp(key, "network.unreachable") == 0)
        return ent_settings_find(&s->given, key);
    if (strcmp(key, "channel.rician_db") == 0)
        return s->channel.fading == ENT_RICIAN;
    if (strcmp(key, "network.topology") == 0)
        return !s->network.edges && !s->network.positions &&
               (s->network.is_given || !(ent_backends[s->backend].is_hardware || s->twin));
    if (strcmp(key, "network.directed") == 0)
        return s->network.edges && ent_settings_find(&s->given, key);
    return strcmp(key, "sensors.repeats") != 0 || s->sensors.readings;
}

static int add_event(yaml_document_t *document, const ent_event_keys *event)
{
    const int mapping = yaml_document_add_mapping(document, NULL, YAML_FLOW_MAPPING_STYLE);
    for (const ent_key *key = ent_keys; key < ent_keys + ent_key_count; key++) {
        if (!ent_key_is_under(key->name, "events"))
            continue;
        const void *field = (const char *)event + key->offset;
        const ent_texts *ids = key->type == ENT_KEY_LIST ? field : NULL;
        if (ids && ids->count == 0)
            continue;
        const int value = ids && ids->count == 1 ? add_quoted(document, *ids->items)
                                                 : add_value(document, key, field);
        if (value != 0)
            yaml_document_append_mapping_pair(
                document, mapping, add_plain(document, ent_copy(strchr(key->name, '.') + 1)),
                value);
    }
    return mapping;
}

static void add_events(yaml_document_t *document, int root, const ent_scenario *s)
{
    const int list = yaml_document_add_sequence(document, NULL, YAML_BLOCK_SEQUENCE_STYLE);
    for (size_t k = 0; k < s->event_count; k++)
        yaml_document_append_sequence_item(document, list, add_event(document, &s->events[k]));
    yaml_document_append_mapping_pair(document, root, add_plain(document, ent_copy("events")),
                                      list);
}

char *ent_scenario_yaml(const ent_scenario *s)
{
    yaml_document_t document;
    ent_checked(yaml_document_initialize(&document, NULL, NULL, NULL, 1, 1) ? &document : NULL);
    const int root = yaml_document_add_mapping(&document, NULL, YAML_BLOCK_MAPPING_STYLE);
    for (const ent_key *key = ent_keys; key < ent_keys + ent_key_count; key++) {
        const int value =
            applies(s, key) ? add_value(&document, key, (const char *)s + key->offset) : 0;
        if (value == 0)
            continue;
        int parent = root;
        const char *name = key->name;
        for (const char *dot; (dot = strchr(name, '.')); name = dot + 1)
            parent = section_of(&document, parent, name, (size_t)(dot - name));
        yaml_document_append_mapping_pair(&document, parent, add_plain(&document, ent_copy(name)),
                                          value);
    }
    if (s->event_count > 0)
        add_events(&document, root, s);
    ent_bytes yaml = {0};
    FILE *stream = ent_checked(open_memstream(&yaml.data, &yaml.size));
    yaml_emitter_t emitter;
    ent_checked(yaml_emitter_initialize(&emitter) ? &emitter : NULL);
    yaml_emitter_set_output_file(&emitter, stream);
    yaml_emitter_set_unicode(&emitter, 1);
    const bool written = yaml_emitter_dump(&emitter, &document); /* which frees the document */
    yaml_emitter_delete(&emitter);
    (void)fclose(stream);
    return ent_checked(written ? yaml.data : NULL);
}
