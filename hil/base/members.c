#include "hil/base/members.h"

#include "hil/base/memory.h"

#include <math.h>
#include <stdlib.h>

json_t *ent_json_number(double value)
{
    return isfinite(value) ? json_real(value) : json_null();
}

double ent_number_at(const json_t *object, const char *key)
{
    const json_t *value = json_object_get(object, key);
    return json_is_number(value) ? json_number_value(value) : (double)NAN;
}

json_t *ent_json_numbers(const double *values, size_t count)
{
    json_t *list = ent_checked(json_array());
    for (size_t k = 0; k < count; k++)
        json_array_append_new(list, ent_json_number(values[k]));
    return list;
}

bool ent_get_numbers(const json_t *list, double *values, size_t count, double max)
{
    bool is_valid = json_array_size(list) == count;
    for (size_t k = 0; k < count && is_valid; k++) {
        values[k] = json_number_value(json_array_get(list, k));
        is_valid = json_is_number(json_array_get(list, k)) && fabs(values[k]) <= max;
    }
    return is_valid;
}

json_t *ent_json_text(const char *text)
{
    json_t *string = json_string(text);
    if (string)
        return string;
    char *ascii = ent_copy(text);
    for (char *c = ascii; *c; c++)
        if ((unsigned char)*c >= 0x80)
            *c = '?';
    string = json_string(ascii);
    free(ascii);
    return string;
}

char *ent_json_dump(json_t *value)
{
    char *bare = ent_checked(json_dumps(value, JSON_INDENT(2) | JSON_ENSURE_ASCII));
    char *text = ent_format("%s\n", bare);
    free(bare);
    json_decref(value);
    return text;
}

static json_t *value_of(const ent_member *row, const void *member)
{
    switch (row->type) {
    case ENT_MEMBER_SIZE:
        return json_integer((json_int_t) * (const size_t *)member);
    case ENT_MEMBER_LONG:
        return json_integer(*(const long *)member);
    case ENT_MEMBER_INT:
        return json_integer(*(const int *)member);
    default:
        return ent_json_number(*(const double *)member);
    }
}

json_t *ent_put_members(json_t *object, const ent_member *table, const void *from)
{
    for (const ent_member *row = table; row->key; row++)
        json_object_set_new(object, row->key,
                            ent_checked(value_of(row, (const char *)from + row->offset)));
    return object;
}

const char *ent_get_members(const json_t *object, const ent_member *table, void *to)
{
    for (const ent_member *row = table; row->key; row++) {
        const json_t *member = json_object_get(object, row->key);
        if (!member && row->is_optional)
            continue;
        const double value = json_number_value(member);
        if (!json_is_number(member) || value < row->min || value > row->max ||
            (row->type != ENT_MEMBER_DOUBLE && value != floor(value)))
            return row->key;
        void *place = (char *)to + row->offset;
        if (row->type == ENT_MEMBER_SIZE)
            *(size_t *)place = (size_t)value;
        else if (row->type == ENT_MEMBER_LONG)
            *(long *)place = (long)value;
        else if (row->type == ENT_MEMBER_INT)
            *(int *)place = (int)value;
        else
            *(double *)place = value;
    }
    return NULL;
}
