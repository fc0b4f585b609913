/* Input past each stated limit is refused by name. */
#include "tests/support/check.h"
#include "tests/support/scratch.h"

#include <unistd.h>

#define LEAST "sensors: {truth: 0}\nnetwork: {nodes: 2}\n"

static void put_repeated(const char *path, const char *head, const char *part, size_t times,
                         const char *tail)
{
    FILE *out = fopen(path, "w");
    assert_non_null(out);
    (void)fputs(head, out);
    for (size_t k = 0; k < times; k++)
        (void)fputs(part, out);
    (void)fputs(tail, out);
    assert_int_equal(fclose(out), 0);
}

static void assert_refused(loaded l, const char *part)
{
    assert_contains(l.m.error, part);
    assert_int_equal(l.status, -1);
    unload(&l);
}

TEST(a_file_that_is_too_large_is_not_read)
{
    put_file("r.csv", "");
    assert_int_equal(truncate("r.csv", (off_t)ENT_MAX_TABLE_BYTES + 1), 0);
    assert_refused(load_text("sensors: {readings: r.csv}", NULL),
                   "r.csv: larger than the limit of 1024 MiB");
    assert_refused(load_file("/dev/zero", NULL), "larger than the limit of 1 MiB");
}

TEST(columns_and_ids_have_limits)
{
    put_repeated("r.csv", "node,value\na", ",1", ENT_MAX_COLUMNS, "\n");
    assert_refused(load_text("sensors: {readings: r.csv}", NULL),
                   "r.csv:2: over the limit of 16384 columns");
    put_repeated("r.csv", "", "a", 201, ",1\n");
    assert_refused(load_text("sensors: {readings: r.csv}", NULL), "up to 200 bytes");
}

TEST(nodes_and_links_have_limits)
{
    assert_refused(load_text(LEAST, "backend=model|network.nodes=10000001"), "from 1 to 1e+07");
    assert_refused(load_text(LEAST, "backend=model|network.nodes=8000"), "the limit is 25000000");
    assert_refused(load_text(LEAST, "network.nodes=2001"), "radios take no more than 2000");
}

TEST(aliases_cannot_multiply_a_scenario)
{
    put_repeated("s.yaml", LEAST "radio:\n  uris: [&u x", ", *u", 2000, "]\n");
    assert_refused(load_file("s.yaml", NULL), "s.yaml:4:8012: over the limit of 2000 anchors");
    put_repeated("part", "events: [{time: 1, drop: &d [", "node,", 4000, "]}");
    char *head = get_file("part");
    put_repeated("s.yaml", head, ", {time: 1, drop: *d}", 900, "]\n");
    free(head);
    assert_refused(load_file("s.yaml", NULL), "MiB of values with aliases written out");
    loaded l = load_text(LEAST "channel: {snr_db: &level 7, echo_db: *level}\n", NULL);
    assert_near(l.e.scenario.channel.echo_db, 7, 0);
    unload(&l);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_file_that_is_too_large_is_not_read),
        cmocka_unit_test(columns_and_ids_have_limits),
        cmocka_unit_test(nodes_and_links_have_limits),
        cmocka_unit_test(aliases_cannot_multiply_a_scenario),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
