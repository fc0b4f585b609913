#include "hil/report/diagnosis.h"

#include "hil/report/json.h"

#include <math.h>
#include <stdlib.h>

#define VALUE_WIDTH 36

static const char *const keys[ENT_FINDING_COUNT] = {"radio", "firmware",   "serial", "rate",
                                                    "block", "loop_delay", "echo",   "clipping"};
static const char *const labels[ENT_FINDING_COUNT] = {
    "radio",          "firmware",   "serial", "highest rate",
    "smallest block", "loop delay", "echo",   "clipping"};

static const ent_member checkup_members[] = {
    ENT_MEMBER("highest_rate_hz", DOUBLE, ent_checkup, highest_rate_hz, 0, 0),
    ENT_MEMBER("smallest_block", DOUBLE, ent_checkup, smallest_block, 0, 0),
    ENT_MEMBER("block", DOUBLE, ent_checkup, run_block, 0, 0),
    ENT_MEMBER("loop_delay_s", DOUBLE, ent_checkup, loop_delay_s, 0, 0),
    ENT_MEMBER("rx_gain_db", DOUBLE, ent_checkup, rx_gain_db, 0, 0),
    ENT_MEMBER("echo_dbfs", DOUBLE, ent_checkup, echo.level_dbfs, 0, 0),
    ENT_MEMBER("echo_snr_db", DOUBLE, ent_checkup, echo.snr_db, 0, 0),
    ENT_MEMBER("clipped", DOUBLE, ent_checkup, echo.clipped, 0, 0),
    {0},
};

static const char *status_of(const ent_diagnosis *d)
{
    if (d->is_interrupted)
        return "interrupted";
    return d->is_unfit ? "failed" : "ready";
}

json_t *ent_diagnosis_json(const ent_diagnosis *d, const ent_messages *m)
{
    json_t *radios = json_array();
    for (const ent_checkup *c = d->radios; c < d->radios + d->count; c++) {
        json_t *radio = ent_put_members(ent_facts_json(c->uri, &c->facts), checkup_members, c);
        json_t *advice = json_object();
        for (int k = 0; k < ENT_FINDING_COUNT; k++)
            if (c->advice[k])
                json_object_set_new(advice, keys[k], ent_json_text(c->advice[k]));
        json_object_set_new(radio, "ready", json_boolean(!c->is_unfit));
        json_object_set_new(radio, "advice", advice);
        json_array_append_new(radios, radio);
    }
    json_t *together = d->joint_advice
                           ? json_pack("{s:o, s:o}", "block", ent_json_number(d->joint_block),
                                       "advice", ent_json_text(d->joint_advice))
                           : json_null();
    return ent_with_messages(json_pack("{s:i, s:s, s:o, s:o}", "format", ENT_SUMMARY_FORMAT,
                                       "status", status_of(d), "radios", radios, "together",
                                       together),
                             m);
}

static char *figure(double value, int decimals, const char *unit)
{
    return isnan(value) ? ent_copy("-") : ent_format("%.*f %s", decimals, value, unit);
}

static char *value_of(const ent_checkup *c, ent_finding finding)
{
    switch (finding) {
    case ENT_FINDING_FIRMWARE:
        return ent_copy(c->facts.firmware);
    case ENT_FINDING_SERIAL:
        return ent_copy(c->facts.serial);
    case ENT_FINDING_RATE:
        return figure(c->highest_rate_hz / 1e6, 2, "MS/s each way");
    case ENT_FINDING_BLOCK:
        return figure(c->smallest_block, 0, "samples");
    case ENT_FINDING_DELAY:
        return figure(1e3 * c->loop_delay_s, 1, "ms");
    case ENT_FINDING_ECHO:
        return isnan(c->rx_gain_db) ? ent_copy("-")
                                    : ent_format("%.0f dBFS at gain %.0f dB, SNR %.0f dB",
                                                 c->echo.level_dbfs, c->rx_gain_db, c->echo.snr_db);
    case ENT_FINDING_CLIPPING:
        return figure(100 * c->echo.clipped, 2, "% of samples");
    default:
        return ent_copy("failed");
    }
}

/* Takes over the value. */
static void print_row(FILE *out, const char *label, char *value, const char *advice)
{
    (void)fprintf(out, "  %-15s ", label);
    ent_print_padded(out, value, VALUE_WIDTH);
    (void)fputc(' ', out);
    ent_print_plain(out, advice);
    (void)fputc('\n', out);
    free(value);
}

void ent_print_diagnosis(FILE *out, const ent_diagnosis *d)
{
    for (const ent_checkup *c = d->radios; c < d->radios + d->count; c++) {
        ent_print_plain(out, c->uri);
        (void)fputs(*c->facts.model ? ": " : "", out);
        ent_print_plain(out, c->facts.model);
        (void)fputc('\n', out);
        for (int k = 0; k < ENT_FINDING_COUNT; k++)
            if (c->advice[k])
                print_row(out, labels[k], value_of(c, (ent_finding)k), c->advice[k]);
        (void)fputc('\n', out);
    }
    if (d->joint_advice) {
        (void)fputs("all at once\n", out);
        print_row(out, "block", figure(d->joint_block, 0, "samples"), d->joint_advice);
        (void)fputc('\n', out);
    }
    (void)fprintf(out, "status  %s\n", status_of(d));
}
