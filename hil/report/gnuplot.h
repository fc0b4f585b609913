/* Running gnuplot, and giving it text. */
#ifndef ENT_HIL_REPORT_GNUPLOT_H
#define ENT_HIL_REPORT_GNUPLOT_H

/* One line of text as a quoted cell of a data file, which an SVG then shows as it is. The caller
 * frees it. */
char *ent_gnuplot_cell(const char *text);

/* Run these commands in a folder, and read none of gnuplot's start-up files. Returns its standard
 * output. *failure is NULL, or says why it did not run to the end. The caller frees both. */
char *ent_run_gnuplot(const char *folder, const char *commands, char **failure);

#endif
