/* Names that a spreadsheet, a shell or a terminal would act on stay text in all that is written. */
#include "tests/support/check.h"
#include "tests/support/program.h"
#include "tests/support/scratch.h"

#include <ftw.h>
#include <unistd.h>

static const char *const ids[] = {"=1+1", "<b>x</b>", "@`touch hit` \"q\",'r'", "+\033[31m: #"};
static size_t sheets;

static void put_names(void)
{
    put_file("r.csv", "=1+1,1\n<b>x</b>,2\n\"@`touch hit` \"\"q\"\",'r'\",1.5\n+\033[31m: #,2.5\n");
    put_file("s.yaml", "sensors: {readings: r.csv}");
}

static int check_sheet(const char *path, const struct stat *facts, int kind, struct FTW *walk)
{
    (void)facts;
    (void)walk;
    if (kind != FTW_F || !strstr(path, ".csv"))
        return 0;
    ent_text text;
    ent_rows rows;
    ent_messages m = {0};
    assert_int_equal(ent_text_read(&text, path, NULL, ENT_MAX_TABLE_BYTES, &(ent_hints){0}, &m), 0);
    assert_int_equal(ent_rows_split(&rows, &text, &m), 0);
    assert_int_equal(rows.broken_line, 0);
    bool has_name = false;
    for (const ent_row *row = rows.items; row < rows.items + rows.count; row++) {
        assert_in_range(row->count, 1, rows.items->count);
        for (size_t c = 0; c < row->count; c++) {
            assert_true(!*row->cells[c] || !strchr("=+@", *row->cells[c]));
            has_name |= strstr(row->cells[c], ids[2]) != NULL;
        }
    }
    sheets += has_name;
    ent_rows_free(&rows);
    ent_text_free(&text);
    ent_messages_free(&m);
    return 0;
}

static void assert_ids_in(const char *path)
{
    json_t *root = json_load_file(path, 0, NULL);
    for (size_t i = 0; i < ENT_COUNT(ids); i++)
        assert_string_equal(text_at(item_at(root, "nodes", i), "id"), ids[i]);
    json_decref(root);
}

static void succeed_in_plain_text(const char *arguments)
{
    outcome o = run_program(arguments);
    assert_int_equal(o.status, 0);
    assert_contains(o.out, "+\\x1b[31m: #");
    assert_null(strchr(o.out, '\033'));
    assert_null(strchr(o.err, '\033'));
    free_outcome(&o);
}

TEST(every_command_keeps_names_as_text)
{
    put_names();
    succeed_in_plain_text("run s.yaml --out out/run --record");
    succeed_in_plain_text("replay out/run");
    succeed_in_plain_text("noise s.yaml --out out/noise --set duration=1");
    assert_ids_in("out/run/summary.json");
    assert_ids_in("out/noise/noise.json");
    assert_int_equal(nftw("out", check_sheet, 8, FTW_PHYS), 0);
    assert_in_range(sheets, 6, 100);
    assert_file_contains("out/run/trace.csv", ",'=1+1,0,1\n");
    static const char *const pages[] = {"out/run/report.html", "out/noise/report.html"};
    for (size_t k = 0; k < ENT_COUNT(pages); k++) {
        char *page = get_file(pages[k]);
        assert_contains(page, "&lt;b&gt;x&lt;/b&gt;");
        assert_null(strstr(page, "<b>x"));
        free(page);
    }
    assert_int_not_equal(access("out/run/plots/hit", F_OK), 0);
}

TEST(names_in_events_come_back_from_the_folder)
{
    put_names();
    put_file("s.yaml",
             "backend: model\nsensors: {readings: r.csv}\n"
             "events: [{time: 1, drop: \"+\\e[31m: #\"}, {time: 1, drop: ['=1+1', <b>x</b>]}]");
    succeed_in_plain_text("run s.yaml --out events");
    loaded l = load_file("events/scenario.yaml", NULL);
    assert_int_equal(l.status, 0);
    assert_string_equal(l.e.scenario.events[0].drop.items[0], ids[3]);
    assert_string_equal(l.e.scenario.events[1].drop.items[1], ids[1]);
    unload(&l);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_command_keeps_names_as_text),
        cmocka_unit_test(names_in_events_come_back_from_the_folder),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
