/* Every fuzz target on its stored inputs, past findings among them, and on mutations of those. */
#include "tests/fuzz/target.h"
#include "tests/support/check.h"
#include "tests/support/scratch.h"

#include <glob.h>

#define MUTATIONS 150 /* for each target */
#define MAX_TARGETS 16

static char *inputs_folder;

static glob_t inputs_of(const fuzz_target *target)
{
    char *pattern = ent_format("%s/%s/*", inputs_folder, target->name);
    glob_t found;
    assert_int_equal(glob(pattern, 0, NULL, &found), 0);
    free(pattern);
    return found;
}

static void feed_mutation(const fuzz_target *target, ent_bytes seed, ent_random *random)
{
    static char data[FUZZ_MAX_BYTES];
    size_t size = seed.size;
    memcpy(data, seed.data, size);
    for (uint64_t k = ent_random_bits(random) % 3; k < 3; k++)
        size = fuzz_mutate(data, size, sizeof data, random);
    /* If it crashes, the scratch folder stays, with this in it. */
    fuzz_put("last-input", (fuzz_input){data, size});
    (void)target->feed((fuzz_input){data, size});
}

static void survives_its_inputs(void **state)
{
    const fuzz_target *target = *state;
    glob_t inputs = inputs_of(target);
    for (size_t i = 0; i < inputs.gl_pathc; i++) {
        const char *name = strrchr(inputs.gl_pathv[i], '/') + 1;
        ent_bytes seed;
        assert_int_equal(ent_read_file(&seed, inputs.gl_pathv[i], FUZZ_MAX_BYTES), 0);
        const bool is_good = strncmp(name, "bad-", 4) != 0;
        if (target->feed((fuzz_input){seed.data, seed.size}) != is_good)
            fail_msg("%s was %s", name, is_good ? "refused" : "taken");
        ent_random random = ent_random_stream(1, name, 0);
        for (size_t k = i; k < MUTATIONS; k += inputs.gl_pathc)
            feed_mutation(target, seed, &random);
        free(seed.data);
    }
    globfree(&inputs);
}

int main(void)
{
    struct CMUnitTest tests[MAX_TARGETS];
    size_t count = 0;
    for (const fuzz_target *t = fuzz_targets; t && count < MAX_TARGETS; t = t->next)
        tests[count++] = (struct CMUnitTest){
            .name = t->name, .test_func = survives_its_inputs, .initial_state = (void *)t};
    inputs_folder = realpath("tests/fuzz", NULL);
    fuzz_require(inputs_folder && count > 0);
    const int failures =
        _cmocka_run_group_tests("fuzz", tests, count, enter_scratch, leave_scratch);
    free(inputs_folder);
    return failures;
}
