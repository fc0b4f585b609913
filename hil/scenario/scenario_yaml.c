/* Writes a scenario back as YAML, with the defaults that apply to it. */
#include "hil/base/parse.h"
#include "hil/scenario/keys.h"
#include "hil/scenario/scenario.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <yaml.h>

/* Each add_ function returns libyaml's number for the node that it has added to the document. */
static int add_text(yaml_document_t *document, const char *text, bool is_quoted)
{
    const yaml_scalar_style_t style =
        is_quoted ? YAML_DOUBLE_QUOTED_SCALAR_STYLE : YAML_PLAIN_SCALAR_STYLE;
    return yaml_document_add_scalar(document, NULL, (yaml_char_t *)text, -1, style);
}

/* With the fewest digits that read back as the same number. */
static int add_number(yaml_document_t *document, double value)
{
    if (isinf(value))
        return add_text(document, value > 0 ? ".inf" : "-.inf", false);
    char text[40] = "nan";
    for (int digits = 15; digits <= 17 && strtod(text, NULL) != value; digits++)
        (void)snprintf(text, sizeof text, "%.*g", digits, value);
    if (strchr(text, 'e') && !strchr(text, '.')) /* YAML 1.1 readers take 1e-05 for a string */
        (void)snprintf(text, sizeof text, "%.1e", value);
    return add_text(document, text, false);
}

static int add_numbers(yaml_document_t *document, const double *numbers, size_t count)
{
    const int list = yaml_document_add_sequence(document, NULL, YAML_FLOW_SEQUENCE_STYLE);
    for (size_t k = 0; k < count; k++)
        yaml_document_append_sequence_item(document, list, add_number(document, numbers[k]));
    return list;
}

/* One number goes without brackets. Returns 0 for none. */
static int add_one_or_more(yaml_document_t *document, const double *numbers, size_t count)
{
    if (count == 1)
        return add_number(document, numbers[0]);
    return count > 0 ? add_numbers(document, numbers, count) : 0;
}

/* Returns 0 for a key that is not set. */
static int add_value(yaml_document_t *document, const ent_key *key, const void *field)
{
    switch (key->type) {
    case ENT_KEY_NUMBER:
        return isnan(*(const double *)field) ? 0 : add_number(document, *(const double *)field);
    case ENT_KEY_INTERVAL:
    case ENT_KEY_PAIR:
        return add_numbers(document, field, 2);
    case ENT_KEY_NUMBERS: {
        const ent_numbers *numbers = field;
        return add_one_or_more(document, numbers->at, numbers->count);
    }
    case ENT_KEY_SERIES: {
        const ent_number_list *list = field;
        return add_one_or_more(document, list->at, list->count);
    }
    case ENT_KEY_WHOLE: {
        char text[24];
        (void)snprintf(text, sizeof text, "%" PRIu64, *(const uint64_t *)field);
        return (double)*(const uint64_t *)field < key->min ? 0 : add_text(document, text, false);
    }
    case ENT_KEY_CHOICE: {
        char *word = ent_word_at(key->words, *(const int *)field);
        const int node = add_text(document, word, false);
        free(word);
        return node;
    }
    case ENT_KEY_FLAG:
        return add_text(document, *(const bool *)field ? "true" : "false", false);
    case ENT_KEY_SOURCE: {
        const ent_flag_or_path *source = field;
        const char *flag = source->is_on ? "true" : "false";
        return add_text(document, source->path ? source->path : flag, source->path != NULL);
    }
    case ENT_KEY_LIST: {
        const ent_texts *texts = field;
        /* An event names one node without brackets. */
        if (texts->count < 2 && ent_key_is_under(key->name, "events"))
            return texts->count > 0 ? add_text(document, texts->items[0], true) : 0;
        const int list = yaml_document_add_sequence(document, NULL, YAML_FLOW_SEQUENCE_STYLE);
        for (size_t k = 0; k < texts->count; k++)
            yaml_document_append_sequence_item(document, list,
                                               add_text(document, texts->items[k], true));
        return list;
    }
    default: {
        const char *text = *(char *const *)field;
        return text ? add_text(document, text, !ent_parse_whole(text, &(uint64_t){0})) : 0;
    }
    }
}

static void put(yaml_document_t *document, int mapping, const char *name, int value)
{
    if (value != 0)
        yaml_document_append_mapping_pair(document, mapping, add_text(document, name, false),
                                          value);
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
    const int key = yaml_document_add_scalar(document, NULL, (yaml_char_t *)name, (int)length,
                                             YAML_PLAIN_SCALAR_STYLE);
    const int section = yaml_document_add_mapping(document, NULL, YAML_BLOCK_MAPPING_STYLE);
    yaml_document_append_mapping_pair(document, parent, key, section);
    return section;
}

/* False if the backend, or another way of giving the network or sensors, excludes the key. */
static bool is_written(const ent_scenario *s, const ent_key *key)
{
    const ent_backend *backend = &ent_backends[s->backend];
    const bool is_simulated = backend->has_radios && !backend->is_hardware;
    if (ent_key_is_under(key->name, "serve") || ent_key_is_under(key->name, "events") ||
        (s->twin && key->is_measured) ||
        (key->is_for_slots && s->radio.access == ENT_ACCESS_SHARED) ||
        (key->hides_default && !ent_settings_find(&s->given, key->name)) ||
        (is_simulated ? ent_is_for_plutos(s, key) : ent_key_is_under(key->name, "channel")) ||
        (backend->has_radios ? key->is_for_model : ent_key_is_under(key->name, "radio")))
        return false;
    /* A level of -inf is written all the same, since it may turn off what the profile has. */
    const ent_impairments *c = &s->channel;
    const bool is_level = ent_ends_with(key->name, "_db");
    if (ent_key_is_under(key->name, "channel.interferer"))
        return is_level || ent_is_level_on(c->interferer.level_db);
    if (ent_key_is_under(key->name, "channel.bursts"))
        return is_level || ent_is_level_on(c->bursts.level_db);
    if (ent_key_is_under(key->name, "channel.reflector"))
        return is_level || ent_is_level_on(fmax(c->reflector.level_db, c->reflector.echo_db));
    if (strcmp(key->name, "channel.rician_db") == 0)
        return s->channel.fading == ENT_RICIAN;
    if (strcmp(key->name, "network.topology") == 0)
        return !s->network.edges && !s->network.positions &&
               (s->network.is_given || !(backend->is_hardware || s->twin));
    if (strcmp(key->name, "network.directed") == 0)
        return s->network.edges;
    return strcmp(key->name, "sensors.repeats") != 0 || s->sensors.readings;
}

static int add_events(yaml_document_t *document, const ent_scenario *s)
{
    const int list = yaml_document_add_sequence(document, NULL, YAML_BLOCK_SEQUENCE_STYLE);
    for (size_t k = 0; k < s->event_count; k++) {
        const int event = yaml_document_add_mapping(document, NULL, YAML_FLOW_MAPPING_STYLE);
        yaml_document_append_sequence_item(document, list, event);
        for (const ent_key *key = ent_keys; key < ent_keys + ent_key_count; key++)
            if (ent_key_is_under(key->name, "events"))
                put(document, event, key->name + strlen("events."),
                    add_value(document, key, (const char *)&s->events[k] + key->offset));
    }
    return list;
}

char *ent_scenario_yaml(const ent_scenario *s)
{
    yaml_document_t document;
    ent_checked(yaml_document_initialize(&document, NULL, NULL, NULL, 1, 1) ? &document : NULL);
    const int root = yaml_document_add_mapping(&document, NULL, YAML_BLOCK_MAPPING_STYLE);
    for (const ent_key *key = ent_keys; key < ent_keys + ent_key_count; key++) {
        const int value =
            is_written(s, key) ? add_value(&document, key, (const char *)s + key->offset) : 0;
        if (value == 0)
            continue;
        int parent = root;
        const char *name = key->name;
        for (const char *dot; (dot = strchr(name, '.')); name = dot + 1)
            parent = section_of(&document, parent, name, (size_t)(dot - name));
        put(&document, parent, name, value);
    }
    if (s->event_count > 0)
        put(&document, root, "events", add_events(&document, s));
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
