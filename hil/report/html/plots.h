/* The folder plots/: each figure's script, data and picture, and the style that they share. */
#ifndef ENT_HIL_REPORT_HTML_PLOTS_H
#define ENT_HIL_REPORT_HTML_PLOTS_H

#include "hil/report/html/figure.h"

/* Write the figures' files, remove those of earlier figures, and draw. A script that the user has
 * edited stays, with its picture; gnuplot gets our own scripts from memory, and so never runs one
 * from the folder. *failure is NULL, or why some figure has no svg; the caller frees it.
 * Returns 0, or -1 if a file could not be written. */
int ent_plots_write(const char *folder, ent_figure *const *figures, size_t count, char **failure,
                    ent_messages *m);

#endif
