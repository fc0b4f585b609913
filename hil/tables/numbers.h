/* Numbers as people write them. */
#ifndef ENT_HIL_TABLES_NUMBERS_H
#define ENT_HIL_TABLES_NUMBERS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A finite decimal number and nothing else. mark is '.' or ','; the other of the two, a space or an
 * apostrophe may group thousands. */
bool ent_parse_number(const char *text, char mark, double *value);
/* With either mark. */
bool ent_is_number(const char *text);
/* Digits alone, or a number such as 1e3 that is exactly whole. */
bool ent_parse_whole(const char *text, uint64_t *value);
/* A number with an optional unit, converted to the given one: "915 MHz" in "Hz". unit may be NULL.
 */
bool ent_parse_quantity(const char *text, const char *unit, double *value);
/* The shortest text that reads back as the same number; the caller frees it. */
char *ent_exact_number(double value);

#endif
