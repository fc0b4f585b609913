/* A sweep's figures. One varied key runs along x, and each combination of the others is a curve. */
#ifndef ENT_HIL_PAGE_SWEEP_CURVES_H
#define ENT_HIL_PAGE_SWEEP_CURVES_H

#include "hil/page/document.h"

void ent_draw_sweep(ent_document *d, const json_t *points);
/* A point's values but that of one key, which may be NULL. The caller frees it. */
char *ent_point_name(const json_t *point, const char *but, bool has_keys);
/* Of the components' mean. */
double ent_point_variance(const json_t *point, const char *key);

#endif
