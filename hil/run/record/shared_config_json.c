/* Writes and reads a shared node's configuration in a recording. Together with the samples it
 * determines all that the node does, so every member is kept exactly. */
#include "hil/run/record/recording.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define SEED_DIGITS 16
#define MAX_NUMBER 1e100

static const ent_member members[] = {
    ENT_MEMBER("rate_hz", DOUBLE, ent_shared_config, rate_hz, 1e5, 1e8),
    ENT_MEMBER("carrier_hz", DOUBLE, ent_shared_config, carrier_hz, 1e7, 1e10),
    ENT_MEMBER("block", SIZE, ent_shared_config, block, 256, 1 << 20),
    ENT_MEMBER("components", SIZE, ent_shared_config, components, 1, ENT_MAX_SHARED_COMPONENTS),
    ENT_MEMBER("half_range", DOUBLE, ent_shared_config, half_range, 0, MAX_NUMBER),
    ENT_MEMBER("spread", DOUBLE, ent_shared_config, spread, 0, MAX_NUMBER),
    ENT_MEMBER("tx_gain_db", DOUBLE, ent_shared_config, tx_gain_db, -200, 200),
    ENT_MEMBER("balance_db", DOUBLE, ent_shared_config, balance_db, -200, 200),
    ENT_MEMBER("balance_uncertainty_db", DOUBLE, ent_shared_config, balance_uncertainty_db, 0, 200),
    {0},
};

json_t *ent_put_shared_config(json_t *description, const ent_shared_config *config)
{
    const size_t size = config->components;
    char seed[SEED_DIGITS + 1]; /* a text, since JSON's numbers do not hold 64 bits */
    (void)snprintf(seed, sizeof seed, "%016" PRIx64, config->seed);
    json_object_update_new(
        description,
        json_pack("{s:o, s:o, s:s}", "values", ent_json_numbers(config->value, size), "precision",
                  ent_json_numbers(config->precision, size * size), "seed", seed));
    return ent_put_members(description, members, config);
}

const char *ent_get_shared_config(const json_t *description, ent_shared_config *config)
{
    *config = (ent_shared_config){0};
    const char *bad = ent_get_members(description, members, config);
    if (bad)
        return bad;
    const size_t size = config->components;
    if (!ent_get_numbers(json_object_get(description, "values"), config->value, size, MAX_NUMBER))
        return "values";
    if (!ent_get_numbers(json_object_get(description, "precision"), config->precision, size * size,
                         MAX_NUMBER))
        return "precision";
    const char *seed = json_string_value(json_object_get(description, "seed"));
    if (!seed || strlen(seed) != SEED_DIGITS ||
        strspn(seed, "0123456789abcdefABCDEF") != SEED_DIGITS)
        return "seed";
    config->seed = strtoull(seed, NULL, 16);
    return NULL;
}

const char *ent_average_name(const ent_shared_status *status, const ent_shared_average *average)
{
    if (average == &status->final)
        return "final";
    return average == &status->longest ? "longest" : "latest";
}

const ent_shared_average *ent_average_named(const ent_shared_status *status, const char *name)
{
    const ent_shared_average *const all[] = {&status->final, &status->longest, &status->latest};
    for (size_t k = 0; name && k < ENT_COUNT(all); k++)
        if (strcmp(name, ent_average_name(status, all[k])) == 0)
            return all[k];
    return NULL;
}
