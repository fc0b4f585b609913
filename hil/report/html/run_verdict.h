/* What a run's page opens with: how it ended, in words, and the key figures. */
#ifndef ENT_HIL_REPORT_HTML_RUN_VERDICT_H
#define ENT_HIL_REPORT_HTML_RUN_VERDICT_H

#include "hil/report/html/outcome.h"

void ent_give_run_verdict(ent_document *d, const ent_outcome *o, const ent_setup *setup);

#endif
