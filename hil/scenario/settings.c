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
    const char *path;   /* NULL for the command line */
    char *place;        /* that is being read, for messages */
    size_t item;        /* as in ent_setting */
    size_t value_bytes; /* so far, with aliases written out */
    yaml_document_t document;
    ent_messages *m;
} flattener;

static void move_to(flattener *f, yaml_mark_t mark)
{
    free(f->place);
    f->place = f->path ? ent_format("%s:%zu:%zu", f->path, mark.line + 1, mark.column + 1)
                       : ent_copy("command line");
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

/* Whether a list holds only lists of two. */
static bool has_pairs(flattener *f, const yaml_node_t *list)
{
    for (const yaml_node_item_t *item = list->data.sequence.items.start;
         item < list->data.sequence.items.top; item++) {
        const yaml_node_t *pair = yaml_document_get_node(&f->document, *item);
        if (pair->type != YAML_SEQUENCE_NODE ||
            pair->data.sequence.items.top - pair->data.sequence.items.start != 2)
            return false;
    }
    return true;
}

/* Value k of a setting. A list of pairs counts as their values in a row. */
static const yaml_node_t *value_at(flattener *f, const yaml_node_t *node, size_t k, bool in_pairs)
{
    if (node->type != YAML_SEQUENCE_NODE)
        return node;
    node =
        yaml_document_get_node(&f->document, node->data.sequence.items.start[in_pairs ? k / 2 : k]);
    return in_pairs ? yaml_document_get_node(&f->document, node->data.sequence.items.start[k % 2])
                    : node;
}

static int add_setting(flattener *f, const char *key, const yaml_node_t *node)
{
    ent_settings *s = f->settings;
    for (const ent_setting *earlier = s->items; earlier < s->items + s->count; earlier++)
        if (earlier->item == f->item && strcmp(earlier->key, key) == 0)
            return ENT_FAIL(f->m, "%s: %s is already set at %s. Keep one of the two.", f->place,
                            key, earlier->place);
    const bool is_list = node->type == YAML_SEQUENCE_NODE;
    const yaml_node_item_t *items = node->data.sequence.items.start;
    const bool in_pairs = is_list && strcmp(key, "declared.range") == 0 && has_pairs(f, node);
    const size_t count =
        is_list ? (size_t)(node->data.sequence.items.top - items) * (in_pairs ? 2 : 1) : 1;
    char **values = ent_arena_alloc(&s->arena, count * sizeof *values);
    for (size_t k = 0; k < count; k++) {
        const char *text = text_of(value_at(f, node, k, in_pairs));
        f->value_bytes += text ? strlen(text) + 16 : 0;
        if (k == MAX_ITEMS || f->value_bytes > MAX_VALUE_BYTES)
            return ENT_FAIL(f->m,
                            "%s: %s is over the limit of %d items in a list, or of %zu MiB of "
                            "values with aliases written out. Shorten it.",
                            f->place, key, MAX_ITEMS, MAX_VALUE_BYTES >> 20);
        if (!text)
            return ENT_FAIL(
                f->m,
                "%s: %s takes a plain value, not keys or nested lists. Check the indentation.",
                f->place, key);
        values[k] = ent_arena_text(&s->arena, text, strlen(text));
    }
    s->items = ent_grow(s->items, s->count, sizeof *s->items);
    s->items[s->count++] =
        (ent_setting){.key = ent_arena_text(&s->arena, key, strlen(key)),
                      .place = ent_arena_text(&s->arena, f->place, strlen(f->place)),
                      .values = values,
                      .count = count,
                      .item = f->item,

                      .is_override = !f->path};
    return 0;
}

static int flatten(flattener *f, const char *key, const yaml_node_t *node);

// NOLINTNEXTLINE(misc-no-recursion)
static int flatten_events(flattener *f, const char *key, const yaml_node_t *node)
{
    if (strcmp(key, "events") != 0 || node->type != YAML_SEQUENCE_NODE ||
        node->data.sequence.items.top - node->data.sequence.items.start > MAX_EVENTS)
        return ENT_FAIL(f->m, "%s: events is a list of up to %d, such as [{time: 3, drop: NODE}].",
                        f->place, MAX_EVENTS);
    for (const yaml_node_item_t *item = node->data.sequence.items.start;
         item < node->data.sequence.items.top; item++) {
        const yaml_node_t *event = yaml_document_get_node(&f->document, *item);
        move_to(f, event->start_mark);
        f->item++;
        if (flatten(f, key, event) < 0)
            return -1;
    }
    f->item = 0;
    return 0;
}

/* Only known sections are entered, so the recursion is no deeper than the keys are. */
// NOLINTNEXTLINE(misc-no-recursion)
static int flatten(flattener *f, const char *key, const yaml_node_t *node)
{
    /* function: {table: FILE} is another way to write coupling.table. */
    if (strcmp(key, "coupling.function.table") == 0)
        key = "coupling.table";
    const bool holds_table =
        strcmp(key, "coupling.function") == 0 && node && node->type == YAML_MAPPING_NODE;
    const char *example = holds_table ? "coupling.function.table" : ent_first_key_under(key);
    if (!example && !ent_find_key(key))
        return ent_refuse_key(key, f->place, f->m);
    if (!example && node && is_null(node) && node->data.scalar.length == 0)
        ent_warn(f->m, "%s: %s has no value, so it keeps its default.", f->place, key);
    if (!node || is_null(node))
        return 0;
    if (f->item == 0 && strncmp(key, "events", strlen("events")) == 0)
        return flatten_events(f, key, node);
    if (!example)
        return add_setting(f, key, node);
    if (node->type != YAML_MAPPING_NODE)
        return ENT_FAIL(f->m, "%s: %s holds keys, such as '%s: ...', with a space after the colon.",
                        f->place, *key ? key : "a scenario",
                        example + strlen(key) + (*key != '\0'));
    for (const yaml_node_pair_t *pair = node->data.mapping.pairs.start;
         pair < node->data.mapping.pairs.top; pair++) {
        const yaml_node_t *name = yaml_document_get_node(&f->document, pair->key);
        const char *word = text_of(name) && *text_of(name) ? text_of(name) : "?";
        char inner_key[200];
        (void)snprintf(inner_key, sizeof inner_key, "%.80s%s%.80s", key, *key ? "." : "", word);
        move_to(f, name->start_mark);
        if (flatten(f, inner_key, yaml_document_get_node(&f->document, pair->value)) < 0)
            return -1;
    }
    return 0;
}

static void open_parser(yaml_parser_t *parser, const char *yaml)
{
    ent_checked(yaml_parser_initialize(parser) ? parser : NULL);
    yaml_parser_set_input_string(parser, (const unsigned char *)yaml, strlen(yaml));
}

static int refuse_yaml(flattener *f, const char *yaml, const yaml_parser_t *parser)
{
    yaml_mark_t mark = parser->problem_mark;
    for (size_t i = 0; parser->error == YAML_READER_ERROR && i < parser->problem_offset; i++) {
        mark.line += yaml[i] == '\n'; /* such errors come with an offset alone */
        mark.column = yaml[i] == '\n' ? 0 : mark.column + ((yaml[i] & 0xc0) != 0x80);
    }
    move_to(f, mark);
    return ENT_FAIL(f->m,
                    "%s: not valid YAML: %s%s%s. Check the quotes, brackets and indentation "
                    "(spaces, not tabs).",
                    f->place, parser->problem, parser->context ? " " : "",
                    parser->context ? parser->context : "");
}

static bool has_anchor(const yaml_event_t *event)
{
    return event->type == YAML_ALIAS_EVENT ||
           (event->type == YAML_SCALAR_EVENT && event->data.scalar.anchor) ||
           (event->type == YAML_SEQUENCE_START_EVENT && event->data.sequence_start.anchor) ||
           (event->type == YAML_MAPPING_START_EVENT && event->data.mapping_start.anchor);
}

/* Check the limits before loading, because libyaml's time grows with the square of the depth. */
static int check_shape(flattener *f, const char *yaml)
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
        move_to(f, event.start_mark);
        if (roots > 1)
            status =
                ENT_FAIL(f->m, "%s: a second document. Keep one scenario in a file.", f->place);
        else if (depth > MAX_DEPTH)
            status = ENT_FAIL(f->m, "%s: nested too deeply, over %d levels. Check the brackets.",
                              f->place, MAX_DEPTH);
        else if (aliases > MAX_ALIASES)
            status = ENT_FAIL(f->m,
                              "%s: over the limit of %d anchors and aliases. Write the values out.",
                              f->place, MAX_ALIASES);
        ended = event.type == YAML_STREAM_END_EVENT;
        yaml_event_delete(&event);
    }
    yaml_parser_delete(&parser);
    return status;
}

int ent_settings_parse(ent_settings *s, const char *path, const char *key, const char *yaml,
                       ent_messages *m)
{
    flattener f = {.settings = s, .path = path, .m = m};
    yaml_parser_t parser;
    open_parser(&parser, yaml);
    int status = check_shape(&f, yaml);
    if (status == 0 && !yaml_parser_load(&parser, &f.document))
        status = refuse_yaml(&f, yaml, &parser);
    if (status == 0) {
        const yaml_node_t *root = yaml_document_get_root_node(&f.document);
        move_to(&f, root ? root->start_mark : (yaml_mark_t){0});
        status = flatten(&f, key, root);
        yaml_document_delete(&f.document);
    }
    yaml_parser_delete(&parser);
    free(f.place);
    return status;
}

int ent_settings_override(ent_settings *s, const char *assignment, ent_messages *m)
{
    const char *equals = strchr(assignment, '=');
    if (!equals || equals == assignment)
        return ENT_FAIL(m, "--set %.80s: expected key=value, such as channel.snr_db=10.",
                        assignment);
    const char *key = ent_arena_text(&s->arena, assignment, (size_t)(equals - assignment));
    ent_settings_remove(s, key, false);
    if (strncmp(key, "coupling.function", strlen("coupling.function")) == 0 &&
        strcmp(equals + 1, "table") != 0)
        ent_settings_remove(s, "coupling.table", false);
    return ent_settings_parse(s, NULL, key, equals + 1, m);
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
    for (const ent_setting *setting = s->items; setting < s->items + s->count; setting++)
        if ((strcmp(setting->key, key) != 0 && !ent_key_is_under(setting->key, key)) ||
            (keeps_overrides && setting->is_override))
            s->items[kept++] = *setting;
    s->count = kept;
}

void ent_settings_free(ent_settings *s)
{
    ent_arena_free(&s->arena);
    free(s->items);
    *s = (ent_settings){0};
}
