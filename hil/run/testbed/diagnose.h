/* Checks Plutos before an experiment: each by itself, then all at once. */
#ifndef ENT_HIL_RUN_TESTBED_DIAGNOSE_H
#define ENT_HIL_RUN_TESTBED_DIAGNOSE_H

#include "calib/measure/echo.h"
#include "hil/run/testbed/radio_log.h"

typedef enum {
    ENT_FINDING_RADIO, /* whether it can be opened and set */
    ENT_FINDING_FIRMWARE,
    ENT_FINDING_SERIAL,
    ENT_FINDING_RATE,
    ENT_FINDING_BLOCK,
    ENT_FINDING_DELAY,
    ENT_FINDING_ECHO,
    ENT_FINDING_CLIPPING,
    ENT_FINDING_COUNT
} ent_finding;

/* A number that was not measured is NAN. */
typedef struct {
    const char *uri;
    ent_pluto_info facts;
    double highest_rate_hz;
    double smallest_block; /* in samples, at the scenario's rate */
    double run_block;      /* that a run would use */
    double loop_delay_s, rx_gain_db;
    ent_echo echo;
    char *advice[ENT_FINDING_COUNT]; /* NULL where it was not examined */
    bool is_unfit;
    ent_finding worst; /* the finding that makes it unfit */
} ent_checkup;

typedef struct {
    ent_checkup *radios;
    size_t count;
    double joint_block; /* with all streaming at once */
    char *joint_advice; /* NULL unless that was tried */
    bool is_unfit, is_interrupted;
} ent_diagnosis;

/* Examine the radios of config->uris. It stops early once goes_on returns false. */
void ent_diagnose(ent_diagnosis *d, const ent_radio_config *config, bool (*goes_on)(void),
                  ent_messages *m);
void ent_diagnosis_free(ent_diagnosis *d);

#endif
