/* What the harness has to tell the user: one error, and any number of warnings. */
#ifndef ENT_HIL_BASE_MESSAGES_H
#define ENT_HIL_BASE_MESSAGES_H

#include "hil/base/memory.h"

#include <stdio.h>

typedef struct {
    char *error; /* the first error; later ones are dropped */
    char **warnings;
    size_t warning_count;
    void (*on_warning)(void *context, const char *text); /* told of each at once; may be NULL */
    void *context;
} ent_messages;

void ent_set_error(ent_messages *m, const char *format, ...) ENT_PRINTF(2, 3);
/* Record an error that gives its place, cause and remedy, and evaluate to -1. */
#define ENT_FAIL(...) (ent_set_error(__VA_ARGS__), -1)
/* The same after "path:line: ", or after "path: " if the line is 0. */
void ent_set_error_at(ent_messages *m, const char *path, size_t line, const char *format, ...)
    ENT_PRINTF(4, 5);
#define ENT_FAIL_AT(...) (ent_set_error_at(__VA_ARGS__), -1)
void ent_warn(ent_messages *m, const char *format, ...) ENT_PRINTF(2, 3);
/* Pass on the warnings and the error that were held in another set, and empty that. */
void ent_messages_move(ent_messages *m, ent_messages *held);
void ent_messages_free(ent_messages *m);

/* A list of names for a message: the first few, then how many more. Starts zeroed. */
typedef struct {
    size_t count;
    size_t shown_length;
    char text[400];
} ent_name_list;

void ent_name_list_add(ent_name_list *list, const char *name);
/* Add a link's name, such as 'a' -> 'b'. */
void ent_name_list_add_pair(ent_name_list *list, const char *a, const char *joint, const char *b);

/* Write text with control characters made visible, so that a file cannot drive the terminal. */
void ent_print_plain(FILE *out, const char *text);
/* The same, then spaces up to a width in characters. */
void ent_print_padded(FILE *out, const char *text, int width);
int ent_shown_width(const char *text); /* in terminal columns, as ent_print_plain writes it */

#endif
