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
/* The same for programs that run side by side, with their output in NAME.out and NAME.err. program
 * is a tool on the PATH, or NULL for entrain. input_path may be NULL. */
pid_t start_named(const char *name, const char *program, const char *arguments,
                  const char *input_path);
outcome await_named(const char *name, pid_t child);
outcome run_formatted(const char *format, ...) __attribute__((format(printf, 1, 2)));
/* Signal a child and wait for it, however it ends. */
void end_child(pid_t child, int signal_number);
/* A teardown that kills the children that a failed test has left. */
int end_children(void **state);
void free_outcome(outcome *o);

/* A number, or the only component of a vector; NAN for null. */
double number_at(const json_t *object, const char *key);
const char *text_at(const json_t *object, const char *key);
/* An item of a list in a JSON object. */
const json_t *item_at(const json_t *object, const char *key, size_t index);

#endif
