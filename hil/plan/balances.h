/* A radio's balance is its TX gain over its RX gain, in dB, against other radios'. A node in the
 * shared band needs its own, and cannot measure it alone. */
#ifndef ENT_HIL_PLAN_BALANCES_H
#define ENT_HIL_PLAN_BALANCES_H

#include "hil/plan/config.h"
#include "hil/tables/text.h"

#include <jansson.h>

#define ENT_BALANCES_FORMAT 1
#define ENT_MAX_BALANCE_DB 60.0
#define ENT_GIVEN_BALANCE_DB 0.02 /* the uncertainty of a radio.balance_db */

typedef struct {
    double db, uncertainty_db;
    bool is_known;
} ent_balance;

typedef struct {
    char *serial;
    ent_balance balance;
} ent_radio_balance;

/* Balances that were measured, by serial, all against one reference. Starts zeroed. */
typedef struct {
    ent_radio_balance *items;
    size_t count;
    double carrier_hz;
} ent_balances;

/* The balance of the radio with this index and serial: from radio.balance_db, or else from the
 * measured ones, which may be NULL. If neither has it, it is 0 with ENT_UNKNOWN_BALANCE_DB. */
ent_balance ent_balance_of(const ent_radio_config *radio, const ent_balances *measured,
                           size_t index, const char *serial);
/* NULL if there is none with this serial. */
const ent_radio_balance *ent_balances_find(const ent_balances *b, const char *serial);
/* Copies the serial. */
void ent_balances_add(ent_balances *b, const char *serial, ent_balance balance);
void ent_balances_free(ent_balances *b);

/* balance_file.c. Their file is a calibration.json whose `kind` is "balances". */
bool ent_holds_balances(const json_t *root);
json_t *ent_balances_json(const ent_balances *b);
/* b starts zeroed, and named_at is as for ent_text_read. Returns 0 or -1; free b and the file
 * either way. */
int ent_balances_read(ent_balances *b, ent_text *file, const char *path, const char *named_at,
                      ent_messages *m);

#endif
