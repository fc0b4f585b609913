/* Plots. Users' text goes only into data files, which gnuplot never takes for commands. */
#ifndef ENT_HIL_REPORT_GNUPLOT_H
#define ENT_HIL_REPORT_GNUPLOT_H

#include <stdbool.h>
#include <stdio.h>

/* As a quoted cell of a data file. Quotes and backslashes become apostrophes and slashes. */
void ent_write_plot_text(FILE *out, const char *text);
/* Run a script of that folder, in it. Returns whether gnuplot is there and had no error. */
bool ent_run_gnuplot(const char *folder, const char *script);

#endif
