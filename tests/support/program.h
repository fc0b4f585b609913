/* The built program, named by $ENTRAIN, run as a user runs it. */
#ifndef ENT_TESTS_SUPPORT_PROGRAM_H
#define ENT_TESTS_SUPPORT_PROGRAM_H

#include <jansson.h>
#include <sys/types.h>

typedef struct {
    int status;
    char *out, *err;
    json_t *json; /* standard output, if it is one JSON object */
} outcome;

/* Arguments are separated by spaces. Standard error goes to error_path, or if that is NULL into the
 * outcome. */
pid_t start_program(const char *arguments, const char *error_path);
outcome await_program(pid_t child);
outcome run_program(const char *arguments);
void free_outcome(outcome *o);

/* A number, or the only component of a vector; NAN for null. */
double number_at(const json_t *object, const char *key);
const char *text_at(const json_t *object, const char *key);

#endif
