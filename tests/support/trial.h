/* A whole run inside the test's own process. */
#ifndef ENT_TESTS_SUPPORT_TRIAL_H
#define ENT_TESTS_SUPPORT_TRIAL_H

#include "hil/run/run.h"
#include "tests/support/scratch.h"

typedef struct {
    loaded in;
    ent_result run;
    double error_sigma;
} trial;

/* Arguments are as for load_file. The scenario has to load and to have a plan. */
trial run_trial(const char *path, const char *overrides);
void end_trial(trial *t);
/* How many seeds a test of whole runs takes: $SEEDS, or 2. */
size_t seed_count(void);

#endif
