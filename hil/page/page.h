/* report.html, made from the files of a folder and nothing else. */
#ifndef ENT_HIL_PAGE_PAGE_H
#define ENT_HIL_PAGE_PAGE_H

#include "hil/base/messages.h"

#define ENT_PAGE_NAME "report.html"
#define ENT_PLOTS_FOLDER "plots"

/* With its scripts and data in plots/. A lack of gnuplot is a warning. Returns 0 or -1. */
int ent_page_write(const char *folder, ent_messages *m);

#endif
