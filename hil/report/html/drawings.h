/* The figures of a run and of a bench. Each adds those that it has the data for. */
#ifndef ENT_HIL_REPORT_HTML_DRAWINGS_H
#define ENT_HIL_REPORT_HTML_DRAWINGS_H

#include "hil/report/html/outcome.h"

/* Estimates and errors against time. */
void ent_draw_courses(ent_document *d, const ent_outcome *o, const ent_setup *setup);
/* Readings and estimates over a grid. */
void ent_draw_maps(ent_document *d, const ent_outcome *o, const ent_setup *setup);
/* The links are those of the calibration if there is one. It and the outcome may be NULL. */
void ent_draw_network(ent_document *d, const ent_outcome *o, const ent_setup *setup,
                      const json_t *calibration);
/* From spectrum.json. */
void ent_draw_spectrum(ent_document *d, ent_sources *s);
/* The traced f, the link matrix and the clocks. */
void ent_draw_bench(ent_document *d, const json_t *calibration);

#endif
