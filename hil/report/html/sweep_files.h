/* A sweep's results, from the best of its files that is there. */
#ifndef ENT_HIL_REPORT_HTML_SWEEP_FILES_H
#define ENT_HIL_REPORT_HTML_SWEEP_FILES_H

#include "hil/report/html/sources.h"

/* As sweep.json has them at the end, always with a list of points. The caller owns it. */
json_t *ent_sweep_files_read(ent_sources *s);

#endif
