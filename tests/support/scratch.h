/* A temporary working folder, as a cmocka group's setup and teardown. */
#ifndef ENT_TESTS_SUPPORT_SCRATCH_H
#define ENT_TESTS_SUPPORT_SCRATCH_H

#include "hil/scenario/experiment.h"

/* Inside it, scenarios/ is a link to the project's. */
int enter_scratch(void **state);
int leave_scratch(void **state);

void put_file(const char *path, const char *text);
/* The caller frees it. */
char *get_file(const char *path);
void assert_same_file(const char *one, const char *other);
void assert_file_contains(const char *path, const char *part);

/* An experiment with its messages. */
typedef struct {
    ent_experiment e;
    ent_messages m;
    int status;
} loaded;

/* overrides is NULL, or assignments separated by '|'. */
loaded load_file(const char *path, const char *overrides);
/* The same for a scenario's text, which is saved as s.yaml. */
loaded load_text(const char *yaml, const char *overrides);
/* The first warning that holds this text, or NULL. */
const char *warning_with(const ent_messages *m, const char *part);
void unload(loaded *l);

#endif
