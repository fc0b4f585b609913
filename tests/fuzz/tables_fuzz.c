/* The tables and graphs that users give. The first byte, from 'a', says what the rest is. */
#include "hil/tables/readers/readers.h"
#include "tests/fuzz/target.h"

#include <math.h>
#include <stdlib.h>

#define MODEL "backend: model\n"
#define READINGS "sensors: {readings: r.csv}\n"
#define RING "network: {topology: ring}\n"

static const char *const scenarios[] = {
    MODEL RING "sensors: {readings: input}",
    MODEL RING "sensors: {readings: input, columns: {node: 2, value: temp}, repeats: mean}",
    MODEL READINGS "network: {edges: input}",
    READINGS "network: {edges: input, directed: true}",
    MODEL "sensors: {truth: 1}\nnetwork: {edges: input}",
    READINGS "network: {positions: input, range: 10}",
    MODEL "sensors: {readings: r.csv, covariance: input}",
    MODEL READINGS "coupling: {table: input}",
};

/* These follow the series, so that stored inputs keep their first bytes. */
static const char *const changing[] = {
    READINGS RING "channel: {trace: input}",
    READINGS "network: {positions: input}",
};

static const ent_time_series_source series[] = {
    {.path = "input", .rate_hz = (double)NAN},
    {.path = "input", .kind = "phase", .rate_hz = 10},
    {.path = "input", .kind = "frequency", .column = "2", .rate_hz = (double)NAN},
};

FUZZ_TARGET(tables)
{
    const size_t first_changing = ENT_COUNT(scenarios) + ENT_COUNT(series);
    const size_t kind =
        (unsigned char)(fuzz_take_byte(&in) - 'a') % (first_changing + ENT_COUNT(changing));
    fuzz_put("input", in);
    if (kind < ENT_COUNT(scenarios) || kind >= first_changing) {
        fuzz_put("r.csv", fuzz_text("1,20.9\n1,21\n2,19.2\n2,19\n3,20.3\n3,20\n"));
        return fuzz_load(
            fuzz_text(kind < first_changing ? scenarios[kind] : changing[kind - first_changing]),
            NULL);
    }
    ent_messages m = {0};
    ent_time_series samples;
    const int status = ent_time_series_read(&samples, &series[kind - ENT_COUNT(scenarios)], &m);
    fuzz_require(status < 0 ||
                 (samples.count > 0 && samples.rate_hz > 0 && isfinite(samples.rate_hz)));
    free(samples.values);
    return fuzz_conclude(status, &m);
}
