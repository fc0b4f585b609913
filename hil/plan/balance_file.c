/* The calibration.json of the shared band, which holds balances and nothing else. */
#include "hil/plan/balances.h"

#include "hil/base/members.h"
#include "radio/radio.h"

#include <string.h>

#define REMEDY "Run entrain calibrate again."
#define MAX_RADIOS 20000 /* each serial is compared with all before it */

static const ent_member top_members[] = {
    ENT_MEMBER("carrier_hz", DOUBLE, ent_balances, carrier_hz, 1e7, 1e10),
    {0},
};

static const ent_member radio_members[] = {
    ENT_MEMBER("balance_db", DOUBLE, ent_balance, db, -ENT_MAX_BALANCE_DB, ENT_MAX_BALANCE_DB),
    ENT_MEMBER("balance_uncertainty_db", DOUBLE, ent_balance, uncertainty_db, 1e-6,
               ENT_MAX_BALANCE_DB),
    {0},
};

bool ent_holds_balances(const json_t *root)
{
    const char *kind = json_string_value(json_object_get(root, "kind"));
    return kind && strcmp(kind, "balances") == 0;
}

json_t *ent_balances_json(const ent_balances *b)
{
    json_t *radios = json_array();
    for (size_t i = 0; i < b->count; i++) {
        json_t *radio = json_object();
        ent_put_text(radio, "serial", b->items[i].serial);
        json_array_append_new(radios, ent_put_members(radio, radio_members, &b->items[i].balance));
    }
    json_t *root = json_pack("{s:s, s:i}", "kind", "balances", "format", ENT_BALANCES_FORMAT);
    json_object_set_new(ent_put_members(ent_checked(root), top_members, b), "radios", radios);
    return root;
}

static int read_radio(ent_balances *b, const json_t *radio, const char *path, ent_messages *m)
{
    const char *serial = json_string_value(json_object_get(radio, "serial"));
    ent_balance balance = {.is_known = true};
    const char *bad = serial && *serial && strlen(serial) < ENT_SERIAL_BYTES
                          ? ent_get_members(radio, radio_members, &balance)
                          : "serial";
    if (bad)
        return ENT_FAIL(m, "%s: '%s' of radio %zu is missing or impossible. " REMEDY, path, bad,
                        b->count + 1);
    if (ent_balances_find(b, serial))
        return ENT_FAIL(m, "%s: serial '%s' is listed twice. Keep one of the two.", path, serial);
    ent_balances_add(b, serial, balance);
    return 0;
}

static int read_root(ent_balances *b, const json_t *root, const char *path, ent_messages *m)
{
    const json_t *radios = json_object_get(root, "radios");
    const double format = ent_number_at(root, "format");
    if (!ent_holds_balances(root))
        return ENT_FAIL(m,
                        "%s holds no balances. Give the calibration.json that entrain calibrate "
                        "wrote with radio.access: shared.",
                        path);
    if (format > ENT_BALANCES_FORMAT)
        return ENT_FAIL(m, "%s: it is of format %g, and this release reads %d. Upgrade entrain.",
                        path, format, ENT_BALANCES_FORMAT);
    const char *bad = format >= 1 ? ent_get_members(root, top_members, b) : "format";
    if (!bad && (json_array_size(radios) == 0 || json_array_size(radios) > MAX_RADIOS))
        bad = "radios";
    if (bad)
        return ENT_FAIL(m, "%s: '%s' is missing or impossible. " REMEDY, path, bad);
    for (size_t i = 0; i < json_array_size(radios); i++)
        if (read_radio(b, json_array_get(radios, i), path, m) < 0)
            return -1;
    return 0;
}

int ent_balances_read(ent_balances *b, ent_text *file, const char *path, const char *named_at,
                      ent_messages *m)
{
    json_t *root = ent_text_read_json(file, path, named_at, REMEDY, m);
    const int status = root ? read_root(b, root, path, m) : -1;
    json_decref(root);
    return status;
}
