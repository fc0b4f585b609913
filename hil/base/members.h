/* Helpers for JSON. One table of members serves to write a struct's numbers and to read them. */
#ifndef ENT_HIL_BASE_MEMBERS_H
#define ENT_HIL_BASE_MEMBERS_H

#include <jansson.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    const char *key; /* NULL ends a table */
    size_t offset;
    double min, max;
    enum { ENT_MEMBER_DOUBLE, ENT_MEMBER_SIZE, ENT_MEMBER_LONG, ENT_MEMBER_INT } type;
    bool is_optional; /* earlier files lack it, and then its field is left as it is */
} ent_member;

#define ENT_MEMBER(key, type, owner, member, min, max)                                             \
    {                                                                                              \
        key, offsetof(owner, member), min, max, ENT_MEMBER_##type, false                           \
    }
#define ENT_OPTIONAL_MEMBER(key, type, owner, member, min, max)                                    \
    {                                                                                              \
        key, offsetof(owner, member), min, max, ENT_MEMBER_##type, true                            \
    }

/* JSON has no NaN or infinity, so those become null. */
json_t *ent_json_number(double value);
/* NAN if the member is missing, or is not a number. */
double ent_number_at(const json_t *object, const char *key);
json_t *ent_json_numbers(const double *values, size_t count);
/* Returns whether the list has exactly count numbers, each of magnitude max or less. */
bool ent_get_numbers(const json_t *list, double *values, size_t count, double max);
/* A string of any bytes, such as a path. Unless it is UTF-8, bytes beyond ASCII become '?'. */
json_t *ent_json_text(const char *text);
/* Frees the value, and returns its text with a final newline. The caller frees the text. */
char *ent_json_dump(json_t *value);

/* Add the table's members from a struct to the object, and return the object. */
json_t *ent_put_members(json_t *object, const ent_member *table, const void *from);
/* The reverse. Returns the first key that is missing or out of its range, or NULL. */
const char *ent_get_members(const json_t *object, const ent_member *table, void *to);

/* These set one member of an object; given anything else, they do nothing. A number that is not
 * finite becomes null. */
static inline void ent_put_real(json_t *object, const char *key, double value)
{
    json_object_set_new(object, key, ent_json_number(value));
}

static inline void ent_put_count(json_t *object, const char *key, uint64_t count)
{
    json_object_set_new(object, key, json_integer((json_int_t)count));
}

static inline void ent_put_text(json_t *object, const char *key, const char *text)
{
    json_object_set_new(object, key, ent_json_text(text));
}

static inline void ent_put_flag(json_t *object, const char *key, bool flag)
{
    json_object_set_new(object, key, json_boolean(flag));
}

/* Returns a member, which is first set to `fresh` if there is none. Takes `fresh` over. */
static inline json_t *ent_member_or(json_t *object, const char *key, json_t *fresh)
{
    if (json_object_get(object, key))
        json_decref(fresh);
    else
        json_object_set_new_nocheck(object, key, fresh);
    return json_object_get(object, key);
}

#endif
