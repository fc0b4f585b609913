/* The folder's scenario.yaml: its settings, and where that is quick its network and readings. */
#ifndef ENT_HIL_REPORT_HTML_SETUP_H
#define ENT_HIL_REPORT_HTML_SETUP_H

#include "hil/report/html/document.h"
#include "hil/report/html/sources.h"
#include "hil/scenario/experiment.h"

typedef struct {
    bool is_read, is_loaded;
    ent_scenario scenario;
    ent_experiment e; /* zeros unless it is loaded */
} ent_setup;

/* Free it whatever it finds. */
void ent_setup_read(ent_setup *setup, ent_sources *s);
/* node_count is 0 if it is not known. No radio is opened. */
void ent_setup_load(ent_setup *setup, ent_sources *s, ent_load_purpose purpose, size_t node_count);
void ent_setup_show(const ent_setup *setup, ent_sources *s, ent_document *d);
/* The backend in words. result may be NULL. */
const char *ent_setup_backend(const ent_setup *setup, const json_t *result);
/* Of a grid of so many nodes; 0 if the network is no grid. */
size_t ent_setup_grid_columns(const ent_setup *setup, size_t node_count);
void ent_setup_free(ent_setup *setup);

#endif
