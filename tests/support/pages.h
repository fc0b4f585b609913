/* Reports, as a test reads them. */
#ifndef ENT_TESTS_SUPPORT_PAGES_H
#define ENT_TESTS_SUPPORT_PAGES_H

#include "tests/support/served.h"

typedef struct {
    outcome o; /* of entrain report --json */
    char *html;
} report;

/* Run a command for its folder alone. It must end with this status. */
void make_folder(const char *arguments, int status);
/* entrain report must succeed, and write a page that is whole and needs nothing else. */
report report_of(const char *folder);
/* The names of its figures, each followed by a space; or its gaps. The text lasts until the next
 * call. */
const char *listed(const report *r, const char *key);
void free_report(report *r);

#endif
