/* Parses numbers and units as people write them. A parser returns whether it succeeded. */
#ifndef ENT_HIL_TABLES_NUMBERS_H
#define ENT_HIL_TABLES_NUMBERS_H

#include <stdbool.h>
#include <stdint.h>

/* A finite decimal number and nothing else. mark is '.' or ','; the other of the two, a space or an
 * apostrophe may group thousands. */
bool ent_parse_number(const char *text, char mark, double *value);
/* The same with either decimal mark. */
bool ent_is_number(const char *text);
/* Whether a cell stands for no number: it is empty, or is NA, NaN or the like. */
bool ent_is_missing(const char *cell);
/* Digits alone, or a number such as 1e3 that is exactly whole. */
bool ent_parse_whole(const char *text, uint64_t *value);
/* A number with an optional unit, converted to unit, which may be NULL: "915 MHz" to "Hz". */
bool ent_parse_quantity(const char *text, const char *unit, double *value);
/* The size of the unit that text names, in another unit: "cm" in "m" is 0.01. */
bool ent_parse_unit(const char *text, const char *unit, double *size);

#endif
