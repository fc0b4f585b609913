/* What is known of a run's radios, real or simulated, and the messages for what goes wrong. */
#ifndef ENT_HIL_RUN_TESTBED_RADIO_LOG_H
#define ENT_HIL_RUN_TESTBED_RADIO_LOG_H

#include "hil/base/members.h"
#include "hil/base/messages.h"
#include "hil/plan/config.h"
#include "radio/pluto/pluto.h"

/* Starts zeroed. */
typedef struct {
    size_t count;
    const char *const *uris; /* NULL for simulated radios */
    ent_pluto_log log;
    bool is_released;
} ent_radio_log;

/* How the `radio` keys want these Plutos set. */
ent_pluto_config ent_pluto_config_of(const ent_radio_config *radio, const char *const *uris,
                                     size_t count);
/* Returns 0 or a negative errno; free the log either way. */
int ent_connect_plutos(ent_radio_log *r, ent_radio_set *bench, const ent_pluto_config *config);
/* Close Plutos, with a warning for each that may still transmit. The log stays. */
void ent_release_plutos(ent_radio_log *r, ent_radio_set *bench, ent_messages *m);
void ent_radio_log_free(ent_radio_log *r);

/* A radio's identity and temperature, as a JSON object. */
json_t *ent_radio_info_json(const char *uri, const ent_pluto_info *info);
/* The log's fault, with its remedy; the caller frees it. */
char *ent_radio_log_fault(const ent_radio_log *r);
/* Record the error for a negative errno other than -EINTR, and return the status. */
int ent_radio_log_explain(const ent_radio_log *r, int status, const char *doing, ent_messages *m);
/* The same for calibration, whose faulty radio has this node's id and this index. */
int ent_explain_calibration(const ent_radio_log *r, int status, const char *id, size_t radio,
                            ent_messages *m);

#endif
