/* A sweep's figures. One varied key runs along x, and each combination of the others is a curve. */
#ifndef ENT_HIL_REPORT_HTML_SWEEP_CURVES_H
#define ENT_HIL_REPORT_HTML_SWEEP_CURVES_H

#include "hil/report/html/document.h"

void ent_draw_sweep(ent_document *d, const json_t *points, bool have_all_locked);

typedef enum { ENT_NAME_BY_KEYS, ENT_NAME_BY_VALUES, ENT_NAME_BY_BOTH } ent_naming;
/* Without one of its keys, unless that is NULL. The caller frees it. */
char *ent_point_name(const json_t *point, const char *but, ent_naming naming);
/* Of the components' mean. */
double ent_point_variance(const json_t *point, const char *key);

#endif
