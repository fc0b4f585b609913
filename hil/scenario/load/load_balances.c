/* Loads and checks what a scenario says of its radios' balances. */
#include "hil/scenario/experiment.h"

#include <math.h>

#define CARRIER_TOLERANCE 0.01 /* within it, a radio's gains are taken to be the same */

static int read_file(ent_experiment *e, ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    const char *path = s->radio.calibrate.path;
    const char *place = ent_scenario_place(s, "radio.calibrate");
    if (ent_balances_read(&e->balances, &e->calib_file.file, path, place, m) < 0)
        return -1;
    if (fabs(e->balances.carrier_hz / s->radio.carrier_hz - 1) <= CARRIER_TOLERANCE)
        return 0;
    (e->is_to_calibrate ? ent_set_error : ent_warn)(
        m,
        "%s was measured at %g MHz, and radio.carrier is %g MHz, where balances may differ. "
        "Calibrate at this carrier, with radio.calibrate: true.",
        path, e->balances.carrier_hz / 1e6, s->radio.carrier_hz / 1e6);
    return e->is_to_calibrate ? -1 : 0;
}

int ent_load_balances(ent_experiment *e, ent_load_purpose purpose, ent_messages *m)
{
    ent_scenario *s = &e->scenario;
    const char *place = ent_scenario_place(s, "radio.calibrate");
    if (purpose == ENT_TO_CALIBRATE)
        s->radio.balance_db.count = 0;
    if (s->radio.balance_db.count > 0 && s->radio.calibrate.is_on) {
        ent_warn(m, "%s: radio.calibrate has no effect with radio.balance_db.", place);
        s->radio.calibrate = (ent_flag_or_path){0};
    }
    if (purpose == ENT_TO_BE_A_NODE && s->radio.calibrate.is_on && !s->radio.calibrate.path) {
        ent_warn(m,
                 "%s: a node cannot measure its balance alone. Run entrain calibrate with two "
                 "radios or more, and give its calibration.json as radio.calibrate.",
                 place);
        s->radio.calibrate.is_on = false;
    }
    return s->radio.calibrate.path ? read_file(e, m) : 0;
}

int ent_check_balance_count(const ent_experiment *e, ent_messages *m)
{
    const ent_scenario *s = &e->scenario;
    const size_t given = s->radio.balance_db.count;
    const ent_backend *backend = &ent_backends[s->backend];
    const size_t radios = backend->is_hardware ? s->radio.uris.count : e->problem.sensors.count;
    if (given > 0 && backend->has_radios && s->radio.access != ENT_ACCESS_SHARED)
        ent_warn(m, "%s: radio.balance_db has no effect without radio.access: shared.",
                 ent_scenario_place(s, "radio.balance_db"));
    else if (given > 1 && backend->has_radios && given != radios &&
             given != e->problem.sensors.count)
        return ENT_FAIL_KEY(m, s, "radio.balance_db",
                            "radio.balance_db has %zu numbers, for %zu radio%s. Give one for each, "
                            "or one for all.",
                            given, radios, radios == 1 ? "" : "s");
    return 0;
}
