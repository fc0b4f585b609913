/* A Pluto's settings, each written and then read back. */
#include "dsp/maths.h"
#include "radio/pluto/pluto_private.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define LOWEST_CHIP_RATE_HZ 520834.0 /* with the FIR; under it the FPGA divides by 8 */
#define FPGA_DECIMATION 8
#define LO_TOLERANCE_HZ 10.0 /* a few steps of the synthesiser */
#define RATE_TOLERANCE 1e-5

typedef struct {
    ent_place place;
    const char *name;
    double value, tolerance;
    const char *word; /* if not NULL, this is written in place of the value */
} setting;

static const char *const place_names[] = {"RX",  "TX",  "RX LO", "TX LO", "RX core", "TX core", "",
                                          "DDS", "DDS", "DDS",   "DDS",   "AD9361",  "AD9361"};

static bool is_refusal(int error)
{
    return error == 0 || error == -EINVAL || error == -ENOENT || error == -EOPNOTSUPP ||
           error == -EACCES || error == -ERANGE;
}

static bool has_timed_out(int error)
{
    return error == -ETIMEDOUT || error == -EPIPE;
}

static int fail(ent_pluto *r, int error)
{
    r->fault.kind = is_refusal(error) ? ENT_PLUTO_REFUSED : ENT_PLUTO_LOST;
    r->fault.error = error;
    return -ENOLINK;
}

static int apply(ent_pluto *r, setting s, double *got)
{
    char want[32];
    char text[ENT_ATTRIBUTE_BYTES] = "";
    (void)snprintf(want, sizeof want, "%.*f", s.value == round(s.value) ? 0 : 2, s.value + 0.0);
    const char *word = s.word ? s.word : want;
    int status = ent_context_write(&r->context, s.place, s.name, word);
    if (status == 0)
        status = ent_context_read(&r->context, s.place, s.name, text);
    char *end;
    const double value = strtod(text, &end);
    if (got)
        *got = value;
    if (status == 0 &&
        (s.word ? strcmp(text, s.word) == 0 : end != text && fabs(value - s.value) <= s.tolerance))
        return 0;
    (void)snprintf(r->fault.setting, sizeof r->fault.setting, "%s %s = %s%s%s",
                   place_names[s.place], s.name, word, status == 0 ? ", which reads back as " : "",
                   text);
    return fail(r, status);
}

/* Skips the settings that the firmware lacks, since it cannot have those set wrongly either. */
static int apply_if_present(ent_pluto *r, const setting *settings, size_t count)
{
    for (size_t k = 0; k < count; k++)
        if (apply(r, settings[k], NULL) < 0 && r->fault.error != -ENOENT)
            return -ENOLINK;
    return 0;
}

int ent_pluto_tune(ent_pluto *r, double want_hz, double *got_hz)
{
    const setting rx = {ENT_AT_RX_LO, "frequency", round(want_hz), LO_TOLERANCE_HZ, NULL};
    const setting tx = {ENT_AT_TX_LO, "frequency", round(want_hz), LO_TOLERANCE_HZ, NULL};
    const int status = apply(r, tx, NULL);
    return status < 0 ? status : apply(r, rx, got_hz);
}

int ent_pluto_set_rx_gain(ent_pluto *r, double want_db, double *got_db)
{
    char range[ENT_ATTRIBUTE_BYTES]; /* "[min step max]" */
    const int status = ent_context_read(&r->context, ENT_AT_RX, "hardwaregain_available", range);
    if (!is_refusal(status))
        return fail(r, status);
    const bool is_known = status == 0 && *range == '[' && strchr(range, ' ');
    const double min_db = is_known ? strtod(range + 1, NULL) : 0; /* every band has 0 to 62 */
    const double max_db = is_known ? strtod(strrchr(range, ' '), NULL) : 62;
    const double db = ent_clamp(round(want_db), min_db, max_db);
    return apply(r, (setting){ENT_AT_RX, "hardwaregain", db, 1, NULL}, got_db);
}

int ent_pluto_set_tx_gain(ent_pluto *r, double want_db)
{
    const double db = ent_clamp(round(4 * want_db) / 4, ENT_PLUTO_MIN_TX_GAIN_DB, 0);
    return apply(r, (setting){ENT_AT_TX, "hardwaregain", db, 0.13, NULL}, NULL);
}

int ent_pluto_switch_rx(ent_pluto *r, bool is_on)
{
    r->is_rx_off = !is_on;
    return apply(r, (setting){ENT_AT_RX_LO, "powerdown", .word = is_on ? "0" : "1"}, NULL);
}

int ent_pluto_silence(ent_pluto *r)
{
    static const setting settings[] = {
        {ENT_AT_TX, "hardwaregain", ENT_PLUTO_MIN_TX_GAIN_DB, 0.01, NULL},
        {ENT_AT_TX_LO, "powerdown", .word = "1"},
        {ENT_AT_DDS, "scale", .value = 0},
        {ENT_AT_DDS + 1, "scale", .value = 0},
        {ENT_AT_DDS + 2, "scale", .value = 0},
        {ENT_AT_DDS + 3, "scale", .value = 0},
        {ENT_AT_DDS, "raw", .word = "0"},
    };
    r->fault = (ent_pluto_fault){0};
    /* A sleeping chip takes no setting, and would wake with its old ones. */
    char state[ENT_ATTRIBUTE_BYTES] = "";
    int error = ent_context_read(&r->context, ENT_AT_CHIP, "ensm_mode", state);
    if (strcmp(state, "sleep") == 0)
        error = ent_context_write(&r->context, ENT_AT_CHIP, "ensm_mode", "alert");
    if (has_timed_out(error))
        return fail(r, error);
    /* A setting that fails must not keep the others from being tried. */
    int status = 0;
    for (size_t k = 0; k < sizeof settings / sizeof *settings && !has_timed_out(r->fault.error);
         k++)
        if (apply(r, settings[k], NULL) < 0)
            status = -ENOLINK;
    return status;
}

/* An earlier program may have left the FPGA's filters on, so they are always set. */
static int set_rate(ent_pluto *r, double rate_hz)
{
    const double chip_hz = round(rate_hz * (rate_hz < LOWEST_CHIP_RATE_HZ ? FPGA_DECIMATION : 1));
    char text[ENT_ATTRIBUTE_BYTES] = "";
    int status = ent_context_set_rate(&r->context, chip_hz);
    if (status == 0)
        status = ent_context_read(&r->context, ENT_AT_RX, "sampling_frequency", text);
    const double got_hz = strtod(text, NULL);
    if (status < 0 || !(fabs(got_hz - chip_hz) <= RATE_TOLERANCE * chip_hz)) {
        (void)snprintf(r->fault.setting, sizeof r->fault.setting, "sampling_frequency = %.0f%s%s",
                       chip_hz, status == 0 ? ", which reads back as " : "", text);
        return fail(r, status);
    }
    /* The cores take only the rates that they list, which come from the chip's as it reads. */
    const double core_hz = floor(got_hz / round(chip_hz / rate_hz));
    const double bandwidth_hz = round(ent_clamp(rate_hz, 200e3, 20e6));
    const setting settings[] = {
        {ENT_AT_RX_CORE, "sampling_frequency", core_hz, 2, NULL},
        {ENT_AT_TX_CORE, "sampling_frequency", core_hz, 2, NULL},
        {ENT_AT_RX, "rf_bandwidth", bandwidth_hz, 0.1 * bandwidth_hz, NULL},
        {ENT_AT_TX, "rf_bandwidth", bandwidth_hz, 0.1 * bandwidth_hz, NULL},
    };
    return apply_if_present(r, settings, sizeof settings / sizeof *settings);
}

int ent_pluto_configure(ent_pluto *r, const ent_pluto_config *config)
{
    /* The chip calibrates itself when its rate is set, so by then the LOs are up and tuned. */
    static const setting first[] = {
        {ENT_AT_CHIP_DEBUG, "loopback", .word = "0"},
        {ENT_AT_CHIP, "ensm_mode", .word = "fdd"},
        {ENT_AT_CHIP, "calib_mode", .word = "auto"},
        {ENT_AT_RX_LO, "powerdown", .word = "0"},
        {ENT_AT_TX_LO, "powerdown", .word = "0"},
        {ENT_AT_RX, "gain_control_mode", .word = "manual"},
        {ENT_AT_RX, "quadrature_tracking_en", .word = "1"},
        {ENT_AT_RX, "rf_dc_offset_tracking_en", .word = "1"},
        {ENT_AT_RX, "bb_dc_offset_tracking_en", .word = "1"},
    };
    double got;
    /* Test signals that another program may have left on. They cannot be read back. */
    (void)ent_context_write(&r->context, ENT_AT_CHIP_DEBUG, "bist_tone", "0 0 0 0");
    (void)ent_context_write(&r->context, ENT_AT_CHIP_DEBUG, "bist_prbs", "0");
    if (apply_if_present(r, first, sizeof first / sizeof *first) < 0 ||
        ent_pluto_tune(r, config->carrier_hz, &got) < 0 || set_rate(r, config->rate_hz) < 0 ||
        ent_pluto_set_rx_gain(r, ENT_RADIO_DEFAULT_GAIN_DB, &got) < 0)
        return -ENOLINK;
    r->rx_gain_db = got;
    r->tx_gain_db = config->tx_gain_db;
    return ent_pluto_set_tx_gain(r, r->tx_gain_db);
}
