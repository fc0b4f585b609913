/* What doctor found: its document, and that as text. */
#include "hil/report/documents.h"
#include "hil/report/views.h"

#define VALUE_WIDTH 36

static const struct {
    const char *key; /* of its advice */
    const char *label, *value;
} findings[ENT_FINDING_COUNT] = {
    {"radio", "radio", "failed"},
    {"firmware", "firmware", "{firmware}"},
    {"serial", "serial", "{serial}"},
    {"rate", "highest rate", "{highest_rate_hz*1e-6:.2f} MS/s each way"},
    {"block", "smallest block", "{smallest_block:.0f} samples"},
    {"loop_delay", "loop delay", "{loop_delay_s*1e3:.1f} ms"},
    {"echo", "own echo",
     "{echo_dbfs:.0f} dBFS at gain {rx_gain_db:.0f} dB, SNR {echo_snr_db:.0f} dB"},
    {"clipping", "clipping", "{clipped*100:.2f} % of samples"},
};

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

json_t *ent_diagnosis_json(const ent_diagnosis *d)
{
    json_t *radios = json_array();
    for (const ent_checkup *c = d->radios; c < d->radios + d->count; c++) {
        json_t *radio = ent_put_members(ent_facts_json(c->uri, &c->facts), checkup_members, c);
        json_t *advice = json_object();
        for (int k = 0; k < ENT_FINDING_COUNT; k++)
            if (c->advice[k])
                ent_put_text(advice, findings[k].key, c->advice[k]);
        ent_put_flag(radio, "ready", !c->is_unfit);
        json_object_set_new(radio, "advice", advice);
        json_array_append_new(radios, radio);
    }
    json_t *together = d->joint_advice
                           ? json_pack("{s:o, s:o}", "block", ent_json_number(d->joint_block),
                                       "advice", ent_json_text(d->joint_advice))
                           : NULL;
    const char *status = d->is_unfit ? "failed" : "ready";
    return json_pack("{s:i, s:s, s:o, s:o?}", "format", ENT_SUMMARY_FORMAT, "status",
                     d->is_interrupted ? "interrupted" : status, "radios", radios, "together",
                     together);
}

/* Prints nothing for what was not examined, and so has no advice. */
static void print_finding(const char *label, const char *value, const json_t *object,
                          const char *advice_key)
{
    if (!ent_json_at(object, advice_key))
        return;
    (void)printf("  %-15s ", label);
    ent_print_padded(stdout, ent_filled(value, object, "-").text, VALUE_WIDTH);
    ent_print_line(ent_phrase_of(" {%s}", advice_key).text, object);
}

void ent_print_diagnosis(json_t *document)
{
    const json_t *radio;
    for (size_t i = 0; (radio = json_array_get(json_object_get(document, "radios"), i)); i++) {
        ent_print_line("{uri}[{?model}: {model}]", radio);
        for (int k = 0; k < ENT_FINDING_COUNT; k++)
            print_finding(findings[k].label, findings[k].value, radio,
                          ent_phrase_of("advice.%s", findings[k].key).text);
        (void)putchar('\n');
    }
    if (ent_print_line("{?together}all at once", document)) {
        print_finding("block", "{together.block:.0f} samples", document, "together.advice");
        (void)putchar('\n');
    }
    ent_print_line("status  {status}", document);
}
