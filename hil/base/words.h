/* Compares typed words with known ones, ignoring case. A list is one string: "all, mean". */
#ifndef ENT_HIL_BASE_WORDS_H
#define ENT_HIL_BASE_WORDS_H

#include <stdbool.h>
#include <stddef.h>

/* From 0; or -1 if the word is not in the list, which may be NULL. */
int ent_word_index(const char *words, const char *word);
/* The caller frees the word. */
char *ent_word_at(const char *words, int index);
bool ent_ends_with(const char *text, const char *end); /* case matters here */
/* Levenshtein distance: how many letters to add, drop or change to make one word the other. */
size_t ent_edit_distance(const char *a, const char *b);

#endif
