/* libFuzzer's entry points, for the one target that is linked with them. */
#include "tests/fuzz/target.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t room);
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t room, unsigned seed);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t room, unsigned seed)
{
    ent_random random = ent_random_stream(seed, "mutation", 0);
    return seed % 2 ? fuzz_mutate((char *)data, size, room, &random)
                    : LLVMFuzzerMutate(data, size, room);
}

/* libFuzzer's own paths are relative to where it started. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static int home;
    static char *scratch;
    if (!scratch) {
        home = open(".", O_RDONLY);
        scratch = ent_format("build/fuzz/scratch/%s", fuzz_targets->name);
        fuzz_require(home >= 0 && ent_make_folders(scratch) == 0);
    }
    fuzz_require(chdir(scratch) == 0);
    (void)fuzz_targets->feed((fuzz_input){(const char *)data, size});
    fuzz_require(fchdir(home) == 0);
    return 0;
}
