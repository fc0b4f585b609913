/* Opens the radios that a scenario names, and words what goes wrong with them. */
#ifndef ENT_HIL_RUN_RADIOS_H
#define ENT_HIL_RUN_RADIOS_H

#include "hil/input/experiment.h"
#include "radio/pluto/pluto.h"
#include "radio/sim/air.h"

/* A transfer lasts this many times as long as sending it takes: both directions and the status
 * polls may share one bus. */
#define ENT_TRANSPORT_HEADROOM 2.5

/* The hardware behind a bench, real or simulated. Starts zeroed. */
typedef struct {
    size_t count;
    const char *const *uris; /* NULL for simulated radios */
    ent_pluto_log log;
} ent_radios;

/* The air of a scenario's network; the caller frees its links and its radios. */
ent_air_config ent_air_of(const ent_experiment *e, size_t block);
/* How a scenario wants these Plutos set. */
ent_pluto_config ent_pluto_config_of(const ent_scenario *s, const char *const *uris, size_t count);

/* Each returns 0 or a negative errno. */
int ent_radios_simulate(ent_radios *r, ent_bench *bench, const ent_experiment *e, size_t block);
int ent_radios_connect(ent_radios *r, ent_bench *bench, const ent_pluto_config *config);
/* Close a bench of Plutos, with a warning for each that may still transmit. The facts stay. */
void ent_radios_release(ent_radios *r, ent_bench *bench, ent_messages *m);
void ent_radios_free(ent_radios *r);

/* Such as "usb:1.4.5 (serial 1044...)"; the caller frees it. */
char *ent_radio_name(const ent_radios *r, size_t radio);
/* The log's fault, with its remedy; the caller frees it. */
char *ent_radios_fault(const ent_radios *r);

#endif
