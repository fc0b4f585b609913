/* Values as JSON; and a struct's numbers as members of an object, by one table for both writing and
 * reading. */
#ifndef ENT_HIL_BASE_MEMBERS_H
#define ENT_HIL_BASE_MEMBERS_H

#include <jansson.h>
#include <stdbool.h>
#include <stddef.h>

typedef struct {
    const char *key; /* NULL ends a table */
    size_t offset;
    enum { ENT_MEMBER_DOUBLE, ENT_MEMBER_SIZE, ENT_MEMBER_LONG, ENT_MEMBER_INT } type;
    double min, max;
} ent_member;

#define ENT_MEMBER(key, type, owner, member, min, max)                                             \
    {                                                                                              \
        key, offsetof(owner, member), ENT_MEMBER_##type, min, max                                  \
    }

/* null for what is not finite. */
json_t *ent_json_number(double value);
/* A member's number; NAN if it is none. */
double ent_number_at(const json_t *object, const char *key);
json_t *ent_json_numbers(const double *values, size_t count);
/* Whether it is a list of just so many numbers, none larger in size than the most. */
bool ent_get_numbers(const json_t *list, double *values, size_t count, double max);
/* Any bytes, such as a path: what is not UTF-8 becomes '?'. */
json_t *ent_json_text(const char *text);
/* Takes over the value, and returns its text with a final newline. */
char *ent_json_dump(json_t *value);

/* Returns the object. */
json_t *ent_put_members(json_t *object, const ent_member *table, const void *from);
/* Returns the first key that is missing or out of its range, or NULL. */
const char *ent_get_members(const json_t *object, const ent_member *table, void *to);

#endif
