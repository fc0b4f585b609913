/* What the page of a noise measurement is made of. A series is an object as in noise.json. */
#ifndef ENT_HIL_REPORT_HTML_NOISE_PARTS_H
#define ENT_HIL_REPORT_HTML_NOISE_PARTS_H

#include "hil/report/html/document.h"
#include "hil/report/html/sources.h"

/* As much of a noise.json as the tables in noise/ hold. The caller owns it. */
json_t *ent_noise_from_sheets(ent_sources *s);

/* The Allan plot, spectrum and histogram of a series, against the range of all a bench's, which may
 * be NULL. unit is that of its frequencies, and subject is for the captions. */
void ent_draw_portrait(ent_document *d, const json_t *series, const json_t *all, const char *unit,
                       const char *subject);

#endif
