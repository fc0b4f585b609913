/* The kinds of page. Each reads its own files, and fills in the document. */
#ifndef ENT_HIL_REPORT_HTML_SUBJECTS_H
#define ENT_HIL_REPORT_HTML_SUBJECTS_H

#include "hil/report/html/document.h"
#include "hil/report/html/setup.h"

void ent_describe_run(ent_document *d, ent_sources *s, ent_setup *setup);
void ent_describe_calibration(ent_document *d, ent_sources *s, ent_setup *setup);
void ent_describe_noise(ent_document *d, ent_sources *s, ent_setup *setup);
void ent_describe_sweep(ent_document *d, ent_sources *s, ent_setup *setup);

#endif
