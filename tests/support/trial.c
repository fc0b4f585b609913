#include "tests/support/trial.h"

#include "hil/report/documents.h"
#include "tests/support/check.h"

trial run_trial(const char *path, const char *overrides)
{
    trial t = {.in = load_file(path, overrides)};
    ent_plan plan;
    if (t.in.status < 0 ||
        ent_plan_make(&plan, &t.in.e.problem, ent_plan_config_of(&t.in.e), NULL, &t.in.m) < 0)
        fail_msg("%s", t.in.m.error);
    /* Test programs run side by side, so a second thread would only wait. */
    ent_run_execute(&t.run, &plan, ent_testbed_config_of(&t.in.e), &(ent_run_options){.threads = 1},
                    &t.in.m);
    const ent_answer answer = ent_answer_of(&t.in.e.problem, &t.run);
    size_t worst_node;
    t.error_sigma = ent_answer_worst_error(&answer, &worst_node);
    return t;
}

void end_trial(trial *t)
{
    ent_result_free(&t->run);
    unload(&t->in);
}

size_t seed_count(void)
{
    const char *asked = getenv("SEEDS");
    const size_t seeds = asked ? strtoul(asked, NULL, 10) : 2;
    assert_true(seeds > 0);
    return seeds;
}
