#include "tests/support/pages.h"

void make_folder(const char *arguments, int status)
{
    outcome o = run_formatted("%s --quiet --force --no-report", arguments);
    if (o.status != status)
        fail_msg("%s ended with %d: %s", arguments, o.status, o.err);
    free_outcome(&o);
}

report report_of(const char *folder)
{
    report r = {run_formatted("report %s --json", folder), NULL};
    if (r.o.status != 0)
        fail_msg("report %s ended with %d: %s", folder, r.o.status, r.o.err);
    r.html = get_file(text_at(r.o.json, "report"));
    assert_contains(r.html, "</html>\n");
    assert_between((double)strlen(r.html), 1000, 5e6);
    static const char *const never[] = {"<script", "<link", "src=",  "://",
                                        ">nan<",   " nan ", "(null)"};
    for (size_t k = 0; k < ENT_COUNT(never); k++)
        if (strstr(r.html, never[k]))
            fail_msg("the page of %s has: %.80s", folder, strstr(r.html, never[k]));
    return r;
}

const char *listed(const report *r, const char *key)
{
    static char text[4096];
    size_t size = 0;
    text[0] = '\0';
    for (size_t k = 0; k < json_array_size(json_object_get(r->o.json, key)); k++) {
        size += (size_t)snprintf(text + size, sizeof text - size, "%s ",
                                 json_string_value(item_at(r->o.json, key, k)));
        assert_true(size < sizeof text);
    }
    return text;
}

void free_report(report *r)
{
    free_outcome(&r->o);
    free(r->html);
}
