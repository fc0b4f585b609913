/* Words, numbers and units as people write them. A parser returns whether it succeeded. */
#ifndef ENT_HIL_BASE_PARSE_H
#define ENT_HIL_BASE_PARSE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The position of a word in a list, which is one string such as "all, mean", or NULL. It counts
 * from 0 and ignores case. Returns -1 if the word is not there. */
int ent_word_index(const char *words, const char *word);
/* The reverse. The caller frees the word. */
char *ent_word_at(const char *words, int index);
bool ent_ends_with(const char *text, const char *end); /* case matters here */
/* Levenshtein distance: how many letters to add, drop or change to make one word the other. */
size_t ent_edit_distance(const char *a, const char *b);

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
