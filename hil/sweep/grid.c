/* The points of a sweep: every combination of the values of each KEY=A,B,C. */
#include "hil/sweep/sweep.h"

#include <stdlib.h>
#include <string.h>

/* A comma inside brackets or quotes belongs to the value. */
static size_t value_length(const char *text)
{
    size_t length = 0;
    int depth = 0;
    for (char quote = 0; text[length] && (quote || depth > 0 || text[length] != ','); length++) {
        const char c = text[length];
        if (c == quote)
            quote = 0;
        else if (!quote && (c == '"' || (c == '\'' && length == 0)))
            quote = c;
        else if (!quote)
            depth += (c == '[' || c == '{') - (c == ']' || c == '}');
    }
    return length;
}

static int parse_axis(ent_axis *axis, const char *text, ent_messages *m)
{
    const char *rest = strchr(text, '=');
    axis->key = ent_checked(strndup(text, strcspn(text, "=")));
    while (rest && rest != text && *rest) {
        rest += 1 + strspn(rest + 1, " ");
        const size_t length = value_length(rest);
        if (length == 0)
            break;
        axis->values = ent_grow(axis->values, axis->count, sizeof *axis->values);
        axis->values[axis->count++] = ent_checked(strndup(rest, length));
        rest += length;
        if (*rest == '\0')
            return 0;
    }
    return ENT_FAIL(
        m, "--vary %.80s: expected a key and its values, such as network.nodes=8,16,32.", text);
}

int ent_grid_parse(ent_grid *g, const char *const *texts, size_t count, ent_messages *m)
{
    *g = (ent_grid){ent_alloc(count, sizeof *g->axes), count, 1};
    for (size_t a = 0; a < count; a++) {
        if (parse_axis(&g->axes[a], texts[a], m) < 0)
            return -1;
        for (size_t b = 0; b < a; b++)
            if (strcmp(g->axes[a].key, g->axes[b].key) == 0)
                return ENT_FAIL(m, "--vary has %.80s twice. Give all its values in one list.",
                                g->axes[a].key);
        g->point_count *= g->axes[a].count;
        if (g->point_count > ENT_MAX_POINTS)
            return ENT_FAIL(m, "--vary makes more than %d points. Give fewer values.",
                            ENT_MAX_POINTS);
    }
    return 0;
}

const char *ent_grid_value(const ent_grid *g, size_t point, size_t axis)
{
    for (size_t later = axis + 1; later < g->axis_count; later++)
        point /= g->axes[later].count;
    return g->axes[axis].values[point % g->axes[axis].count];
}

ent_phrase ent_grid_name(const ent_grid *g, size_t point)
{
    ent_phrase name = {"as given"};
    for (size_t a = 0; a < g->axis_count; a++)
        name = ent_phrase_of("%s%s%s=%s", a > 0 ? name.text : "", a > 0 ? ", " : "", g->axes[a].key,
                             ent_grid_value(g, point, a));
    return name;
}

void ent_grid_free(ent_grid *g)
{
    for (size_t a = 0; a < g->axis_count; a++) {
        for (size_t k = 0; k < g->axes[a].count; k++)
            free(g->axes[a].values[k]);
        free(g->axes[a].values);
        free(g->axes[a].key);
    }
    free(g->axes);
    *g = (ent_grid){0};
}
