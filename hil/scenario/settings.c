#include "hil/scenario/settings.h"

#include "hil/scenario/keys.h"

#include <stdlib.h>
#include <string.h>
#include <yaml.h>

#define MAX_DEPTH 16
#define MAX_ITEMS 4096
#define MAX_EVENTS 1000
#define MAX_ALIASES 2000 /* and anchors; libyaml compares each with all before it */
#define MAX_VALUE_BYTES ((size_t)4 << 20)

typedef struct {
    ent_settings *settings;
    const char *origin;
    bool is_override;
    size_t item;
    size_t value_bytes; /* so far, with aliases written out */
    yaml_document_t document;
    ent_messages *m;
} flattener;

static char *place_of(const flattener *f, yaml_mark_t mark)
{
    return f->is_override ? ent_copy(f->origin)
                          : ent_format("%s:%zu:%zu", f->origin, mark.line + 1, mark.column + 1);
}

static bool is_null(const yaml_node_t *node)
{
    if (node->type != YAML_SCALAR_NODE || node->data.scalar.style != YAML_PLAIN_SCALAR_STYLE)
        return false;
    const char *text = (const char *)node->data.scalar.value;
    return !*text || strcmp(text, "~") == 0 || strcmp(text, "null") == 0;
}

/* NULL for anything but a scalar that is a C string. */
static const char *text_of(const yaml_node_t *node)
{
    if (node->type != YAML_SCALAR_NODE)
        return NULL;
    const char *text = (const char *)node->data.scalar.value;
    return strlen(text) == node->data.scalar.length ? text : NULL;
}

static int add_value(flattener *f, ent_setting *setting, const yaml_node_t *node)
{
    ent_messages *m = f->m;
    f->value_bytes += text_of(node) ? strlen(text_of(node)) + 16 : 0;
    if (setting->count == MAX_ITEMS || f->value_bytes > MAX_VALUE_BYTES)
        return ENT_FAIL(m,
                        "%s: %s is over the limit of %d items in a list, or of %zu MiB of values "
                        "with aliases written out. Shorten it.",
                        setting->place, setting->key, MAX_ITEMS, MAX_VALUE_BYTES >> 20);
    if (!text_of(node))
        return ENT_FAIL(m,
                        "%s: %s takes a plain value, not keys or nested lists. Check the "
                        "indentation.",
                        setting->place, setting->key);
    setting->values = ent_grow(setting->values, setting->count, sizeof *setting->values);
    setting->values[setting->count++] = ent_copy(text_of(node));
    return 0;
}

static int add_setting(flattener *f, const char *key, const char *place, const yaml_node_t *node)
{
    ent_settings *s = f->settings;
    for (const ent_setting *earlier = s->items; earlier < s->items + s->count; earlier++)
        if (earlier->item == f->item && strcmp(earlier->key, key) == 0)
            return ENT_FAIL(f->m, "%s: %s is already set at %s. Keep one of the two.", place, key,
                            earlier->place);
    s->items = ent_grow(s->items, s->count, sizeof *s->items);
    ent_setting *setting = &s->items[s->count++];
    *setting = (ent_setting){.key = ent_copy(key),
                             .place = ent_copy(place),
                             .item = f->item,
                             .is_list = node->type == YAML_SEQUENCE_NODE,
                             .is_override = f->is_override};
    if (!setting->is_list)
        return add_value(f, setting, node);
    for (const yaml_node_item_t *item = node->data.sequence.items.start;
         item < node->data.sequence.items.top; item++)
        if (add_value(f, setting, yaml_document_get_node(&f->document, *item)) < 0)
            return -1;
    return 0;
}

static int flatten(flattener *f, const char *key, const char *place, const yaml_node_t *node);

// NOLINTNEXTLINE(misc-no-recursion)
static int flatten_events(flattener *f, const char *place, const yaml_node_t *node)
{
    if (node->type != YAML_SEQUENCE_NODE ||
        node->data.sequence.items.top - node->data.sequence.items.start > MAX_EVENTS)
        return ENT_FAIL(f->m, "%s: events is a list of up to %d, such as [{time: 3, drop: NODE}].",
                        place, MAX_EVENTS);
    int status = 0;
    for (const yaml_node_item_t *item = node->data.sequence.items.start;
         item < node->data.sequence.items.top && status == 0; item++) {
        const yaml_node_t *event = yaml_document_get_node(&f->document, *item);
        char *inner_place = place_of(f, event->start_mark);
        f->item++;
        status = flatten(f, "events", inner_place, event);
        free(inner_place);
    }
    f->item = 0;
    return status;
}

/* Only known sections are entered, so the recursion is as shallow as the keys. */
// NOLINTNEXTLINE(misc-no-recursion)
static int flatten(flattener *f, const char *key, const char *place, const yaml_node_t *node)
{
    /* function: {table: FILE} is another way to write coupling.table. */
    if (strcmp(key, "coupling.function.table") == 0)
        key = "coupling.table";
    const bool holds_table =
        strcmp(key, "coupling.function") == 0 && node && node->type == YAML_MAPPING_NODE;
    const char *example = holds_table ? "coupling.function.table" : ent_first_key_under(key);
    if (!example && !ent_find_key(key))
        return ent_refuse_key(key, place, f->m);
    if (!example && node && is_null(node) && node->data.scalar.length == 0)
        ent_warn(f->m, "%s: %s has no value, so it keeps its default.", place, key);
    if (!node || is_null(node))
        return 0;
    if (f->item == 0 && strncmp(key, "events", strlen("events")) == 0)
        return flatten_events(f, place, example ? node : &(yaml_node_t){0});
    if (!example)
        return add_setting(f, key, place, node);
    if (node->type != YAML_MAPPING_NODE)
        return ENT_FAIL(f->m, "%s: %s holds keys, such as '%s: ...', with a space after the colon.",
                        place, *key ? key : "a scenario", example + strlen(key) + (*key != '\0'));
    int status = 0;
    for (const yaml_node_pair_t *pair = node->data.mapping.pairs.start;
         pair < node->data.mapping.pairs.top && status == 0; pair++) {
        const yaml_node_t *name = yaml_document_get_node(&f->document, pair->key);
        const char *word = text_of(name) && *text_of(name) ? text_of(name) : "?";
        char *inner_key = ent_format("%s%s%.80s", key, *key ? "." : "", word);
        char *inner_place = place_of(f, name->start_mark);
        status =
            flatten(f, inner_key, inner_place, yaml_document_get_node(&f->document, pair->value));
        free(inner_key);
        free(inner_place);
    }
    return status;
}

static void open_parser(yaml_parser_t *parser, const char *yaml)
{
    ent_checked(yaml_parser_initialize(parser) ? parser : NULL);
    yaml_parser_set_input_string(parser, (const unsigned char *)yaml, strlen(yaml));
}

static int refuse_yaml(const flattener *f, const char *yaml, const yaml_parser_t *parser)
{
    yaml_mark_t mark = parser->problem_mark;
    for (size_t i = 0; parser->error == YAML_READER_ERROR && i < parser->problem_offset; i++) {
        mark.line += yaml[i] == '\n'; /* such errors come with an offset alone */
        mark.column = yaml[i] == '\n' ? 0 : mark.column + ((yaml[i] & 0xc0) != 0x80);
    }
    char *place = place_of(f, mark);
    ent_set_error(f->m,
                  "%s: not valid YAML: %s%s%s. Check the quotes, brackets and indentation "
                  "(spaces, not tabs).",
                  place, parser->problem, parser->context ? " " : "",
                  parser->context ? parser->context : "");
    free(place);
    return -1;
}

static bool has_anchor(const yaml_event_t *event)
{
    return event->type == YAML_ALIAS_EVENT ||
           (event->type == YAML_SCALAR_EVENT && event->data.scalar.anchor) ||
           (event->type == YAML_SEQUENCE_START_EVENT && event->data.sequence_start.anchor) ||
           (event->type == YAML_MAPPING_START_EVENT && event->data.mapping_start.anchor);
}

/* Before loading, because libyaml's time grows with the square of the depth. */
static int check_shape(const flattener *f, const char *yaml)
{
    yaml_parser_t parser;
    open_parser(&parser, yaml);
    int depth = 0;
    int roots = 0;
    int aliases = 0;
    int status = 0;
    for (bool ended = false; !ended && status == 0;) {
        yaml_event_t event;
        if (!yaml_parser_parse(&parser, &event)) {
            status = refuse_yaml(f, yaml, &parser);
            break;
        }
        const bool opens =
            event.type == YAML_MAPPING_START_EVENT || event.type == YAML_SEQUENCE_START_EVENT;
        const bool is_word = event.type == YAML_SCALAR_EVENT && event.data.scalar.length > 0;
        roots += depth == 0 && (opens || is_word);
        depth += opens;
        depth -= event.type == YAML_MAPPING_END_EVENT || event.type == YAML_SEQUENCE_END_EVENT;
        aliases += has_anchor(&event);
        char *place = place_of(f, event.start_mark);
        if (roots > 1)
            status = ENT_FAIL(f->m, "%s: a second document. Keep one scenario in a file.", place);
        else if (depth > MAX_DEPTH)
            status = ENT_FAIL(f->m, "%s: nested too deeply, over %d levels. Check the brackets.",
                              place, MAX_DEPTH);
        else if (aliases > MAX_ALIASES)
            status = ENT_FAIL(f->m,
                              "%s: over the limit of %d anchors and aliases. Write the values out.",
                              place, MAX_ALIASES);
        free(place);
        ended = event.type == YAML_STREAM_END_EVENT;
        yaml_event_delete(&event);
    }
    yaml_parser_delete(&parser);
    return status;
}

static int load(flattener *f, const char *key, const char *yaml)
{
    if (check_shape(f, yaml) < 0)
        return -1;
    yaml_parser_t parser;
    open_parser(&parser, yaml);
    int status = yaml_parser_load(&parser, &f->document) ? 0 : refuse_yaml(f, yaml, &parser);
    if (status == 0) {
        const yaml_node_t *root = yaml_document_get_root_node(&f->document);
        char *place = place_of(f, root ? root->start_mark : (yaml_mark_t){0});
        status = flatten(f, key, place, root);
        free(place);
        yaml_document_delete(&f->document);
    }
    yaml_parser_delete(&parser);
    return status;
}

int ent_settings_parse(ent_settings *s, const char *path, const char *yaml, ent_messages *m)
{
    flattener f = {.settings = s, .origin = path, .m = m};
    return load(&f, "", yaml);
}

int ent_settings_override(ent_settings *s, const char *assignment, ent_messages *m)
{
    const char *equals = strchr(assignment, '=');
    if (!equals || equals == assignment)
        return ENT_FAIL(m, "--set %.80s: expected key=value, such as channel.snr_db=10.",
                        assignment);
    char *key = ent_checked(strndup(assignment, (size_t)(equals - assignment)));
    ent_settings_remove(s, key, false);
    if (strncmp(key, "coupling.function", strlen("coupling.function")) == 0 &&
        strcmp(equals + 1, "table") != 0)
        ent_settings_remove(s, "coupling.table", false);
    flattener f = {.settings = s, .origin = "command line", .is_override = true, .m = m};
    const int status = load(&f, key, equals + 1);
    free(key);
    return status;
}

const ent_setting *ent_settings_find(const ent_settings *s, const char *key)
{
    for (size_t i = 0; i < s->count; i++)
        if (strcmp(s->items[i].key, key) == 0)
            return &s->items[i];
    return NULL;
}

void ent_settings_remove(ent_settings *s, const char *key, bool keeps_overrides)
{
    size_t kept = 0;
    for (size_t i = 0; i < s->count; i++) {
        const ent_setting setting = s->items[i];
        if ((strcmp(setting.key, key) != 0 && !ent_key_is_under(setting.key, key)) ||
            (keeps_overrides && setting.is_override)) {
            s->items[kept++] = setting;
            continue;
        }
        for (size_t k = 0; k < setting.count; k++)
            free(setting.values[k]);
        free(setting.values);
        free(setting.key);
        free(setting.place);
    }
    s->count = kept;
}

void ent_settings_free(ent_settings *s)
{
    ent_settings_remove(s, "", false);
    free(s->items);
    s->items = NULL;
}
