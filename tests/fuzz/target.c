#include "tests/fuzz/target.h"

#include "hil/plan/plan.h"

#include <ctype.h>
#include <iio.h>
#include <stdlib.h>
#include <string.h>

#define MAX_PLANNED_NODES 24

const fuzz_target *fuzz_targets;

void fuzz_fail(const char *broken)
{
    (void)fprintf(stderr, "a fuzz target requires: %s\n", broken);
    abort();
}

/* This replaces libiio's function, so that no input can reach a radio. */
struct iio_context *iio_create_context_from_uri(const char *uri)
{
    (void)uri;
    fuzz_fail("that no radio is opened");
}

unsigned char fuzz_take_byte(fuzz_input *in)
{
    if (in->size == 0)
        return 0;
    in->size--;
    return (unsigned char)*in->data++;
}

fuzz_input fuzz_take_part(fuzz_input *in)
{
    fuzz_input part = {in->data, 0};
    while (in->size > 0 && fuzz_take_byte(in) != '\f')
        part.size++;
    return part;
}

fuzz_input fuzz_text(const char *text)
{
    return (fuzz_input){text, strlen(text)};
}

void fuzz_put(const char *path, fuzz_input contents)
{
    (void)remove(path); /* replacing a file would wait for the disk */
    fuzz_require(ent_write_file(path, contents.data, contents.size) == 0);
}

bool fuzz_conclude(int status, ent_messages *m)
{
    fuzz_require((status < 0) == (m->error != NULL));
    if (m->error && getenv("FUZZ_SHOW"))
        (void)puts(m->error);
    ent_messages_free(m);
    return status >= 0;
}

bool fuzz_load(fuzz_input yaml, void (*use)(const ent_experiment *e))
{
    fuzz_put("s.yaml", yaml);
    ent_messages m = {0};
    ent_experiment e;
    ent_plan plan = {0};
    int status = ent_experiment_load(&e, ENT_TO_RUN, "s.yaml", NULL, 0, &m);
    if (status == 0 && e.problem.sensors.count <= MAX_PLANNED_NODES) {
        status = ent_plan_make(&plan, &e.problem, ent_plan_config_of(&e), NULL, &m);
        if (status == 0 && use)
            use(&e);
    }
    ent_plan_free(&plan);
    ent_experiment_free(&e);
    return fuzz_conclude(status, &m);
}

static bool is_in_word(char c)
{
    return isalnum((unsigned char)c) || c == '.' || c == '-' || c == '_';
}

static bool is_in_line(char c)
{
    return c != '\n';
}

static size_t draw(ent_random *random, size_t count)
{
    return (size_t)(ent_random_bits(random) % count);
}

/* The longest run of bytes around an offset for which belongs is true. */
static fuzz_input run_at(fuzz_input all, size_t at, bool (*belongs)(char))
{
    size_t end = at;
    while (at > 0 && belongs(all.data[at - 1]))
        at--;
    while (end < all.size && belongs(all.data[end]))
        end++;
    return (fuzz_input){all.data + at, end - at};
}

static fuzz_input any_number(fuzz_input all, ent_random *random)
{
    size_t at = draw(random, all.size);
    for (int tries = 0; tries < 64 && !isdigit((unsigned char)all.data[at]); tries++)
        at = draw(random, all.size);
    return run_at(all, at, is_in_word);
}

static fuzz_input boundary_value(ent_random *random)
{
    static const char *const values[] = {
        "0",      "1",    "2",     "3",          "4",
        "8",      "9",    "10",    "33",         "256",
        "512",    "1999", "-1999", "65536",      "-1",
        "0.5",    "1e-6", "1e-29", "1e-99",      "1e-320",
        "1e5",    "1e6",  "1e8",   "-1e8",       "1e10",
        "1e15",   "1e99", "1e308", "2147483647", "4294967296",
        "-1e308", "null", "true",  "[]",         "{}",
        "\"\"",   "-300", "-20",   "80",         "9223372036854775807"};
    return fuzz_text(values[draw(random, ENT_COUNT(values))]);
}

size_t fuzz_mutate(char *data, size_t size, size_t room, ent_random *random)
{
    if (size == 0)
        return 0;
    const fuzz_input all = {data, size};
    const char byte = (char)draw(random, 256);
    const size_t at = draw(random, size);
    const size_t kind = draw(random, 10);
    fuzz_input old = {data + at, 1};
    fuzz_input new = {&byte, 1};
    if (kind < 6) {
        old = any_number(all, random);
        new = kind < 5 ? boundary_value(random) : any_number(all, random);
    } else if (kind < 9) {
        bool (*const belongs)(char) = kind == 6 ? is_in_word : is_in_line;
        old = run_at(all, at, belongs);
        new = kind == 8 ? fuzz_text("") : run_at(all, draw(random, size), belongs);
    }
    if (size - old.size + new.size > room)
        return size;
    char *copy = memcpy(ent_alloc(new.size, 1), new.data, new.size);
    const size_t start = (size_t)(old.data - data);
    memmove(data + start + new.size, old.data + old.size, size - start - old.size);
    memcpy(data + start, copy, new.size);
    free(copy);
    return size - old.size + new.size;
}
