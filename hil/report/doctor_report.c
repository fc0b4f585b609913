/* What doctor found, as text. */
#include "hil/report/views.h"

#define VALUE_WIDTH 36

static const struct {
    const char *key; /* of its advice */
    const char *label, *value;
} findings[] = {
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
        for (size_t k = 0; k < ENT_COUNT(findings); k++)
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
