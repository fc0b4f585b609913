/* report.html, made from the files of a folder and nothing else. */
#ifndef ENT_HIL_REPORT_HTML_PAGE_H
#define ENT_HIL_REPORT_HTML_PAGE_H

#include "hil/report/folder.h"

#define ENT_PLOTS_FOLDER "plots"

/* Writes it, with its figures' scripts and data in plots/. A lack of gnuplot is a warning. Returns
 * 0 or -1. */
int ent_page_write(const char *folder, ent_messages *m);

/* Remove an earlier page with its figures, but for the scripts that the user has edited. Returns 0
 * or -1. */
int ent_page_remove(const char *folder, ent_messages *m);

/* As ent_page_write, for a folder that may hold anything. Unless it is refused, *facts is an object
 * with the page's kind, figures and what is missing; the caller owns it. */
int ent_page_redraw(const char *folder, json_t **facts, ent_messages *m);

#endif
