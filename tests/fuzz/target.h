/* A fuzz target is a file NAME_fuzz.c with one FUZZ_TARGET, a folder NAME/ of inputs, and perhaps a
 * dictionary NAME.dict. It has to refuse the inputs named bad-*, and to take the others. */
#ifndef ENT_TESTS_FUZZ_TARGET_H
#define ENT_TESTS_FUZZ_TARGET_H

#include "dsp/random.h"
#include "hil/scenario/experiment.h"

#define FUZZ_MAX_BYTES 8192

typedef struct {
    const char *data;
    size_t size;
} fuzz_input;

typedef struct fuzz_target {
    const char *name;
    /* Runs in a scratch folder. Returns whether the input was taken as good. */
    bool (*feed)(fuzz_input in);
    const struct fuzz_target *next;
} fuzz_target;

/* The list of the targets that are linked into this program. */
extern const fuzz_target *fuzz_targets;

#define FUZZ_TARGET(name)                                                                          \
    static bool feed(fuzz_input in);                                                               \
    __attribute__((constructor)) static void register_target(void)                                 \
    {                                                                                              \
        static fuzz_target target = {#name, feed, NULL};                                           \
        target.next = fuzz_targets;                                                                \
        fuzz_targets = &target;                                                                    \
    }                                                                                              \
    static bool feed(fuzz_input in)

#define fuzz_require(condition) ((condition) ? (void)0 : fuzz_fail(#condition))
_Noreturn void fuzz_fail(const char *broken);

/* Take the first byte off an input; 0 if there is none. */
unsigned char fuzz_take_byte(fuzz_input *in);
/* Take all up to the next form feed, which divides an input into several files. */
fuzz_input fuzz_take_part(fuzz_input *in);
fuzz_input fuzz_text(const char *text);
void fuzz_put(const char *path, fuzz_input contents);

/* Requires a message for every failure, prints it if $FUZZ_SHOW is set, and frees the messages.
 * Returns whether all went well. */
bool fuzz_conclude(int status, ent_messages *m);
/* Load a scenario. If it is small, plan its run and pass it to use, which may be NULL. */
bool fuzz_load(fuzz_input yaml, void (*use)(const ent_experiment *e));

/* Change a number, a word or a line, which leaves most texts well formed. Returns the new size. */
size_t fuzz_mutate(char *data, size_t size, size_t room, ent_random *random);

#endif
