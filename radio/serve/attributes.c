#include "radio/serve/attributes.h"

#include "dsp/maths.h"
#include "dsp/random.h"
#include "radio/serve/driver.h"

#include <errno.h>
#include <fnmatch.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

typedef struct {
    int which; /* for its getter and setter */
    int error; /* that it always gives */
    bool clamps;
    int device;
    const char *files; /* a pattern */
    size_t offset;     /* of its value in the unit; 0 if it is only kept */
    double boot;
    double min, max, step; /* a step of 0: it cannot be written */
    const char *unit;
    const char *words; /* its choices, separated by spaces */
    const char *text;  /* that it always has */
    ent_getter *get;
    ent_setter *set;
} row;

#define PHY .device = ENT_DEVICE_PHY
#define DAC .device = ENT_DEVICE_TX
#define ADC .device = ENT_DEVICE_RX
#define AT(field) .offset = offsetof(ent_unit, field)
#define IN(min_, max_, step_) .min = (min_), .max = (max_), .step = (step_)
#define GAIN_MODES "manual fast_attack slow_attack hybrid"
#define STATES "sleep wait alert fdd pinctrl pinctrl_fdd_indep"
#define CALIB_MODES "auto manual manual_tx_quad tx_quad rf_dc_offs rssi_gain_step"
#define GOVERNORS "nominal highest_osr"
#define TONE(k, name) DAC, "out_altvoltage" #k "_*_" name
#define TONE_FREQUENCY(k) TONE(k, "frequency"), AT(dds[k].frequency_hz), 9279985, IN(0, NAN, 1)
#define TONE_PHASE(k, boot) TONE(k, "phase"), AT(dds[k].phase_mdeg), boot, IN(0, 360000, 1)
#define TONE_SCALE(k) TONE(k, "scale"), AT(dds[k].scale), IN(-1, 1, 1e-6)

/* The first that matches counts. */
static const row rows[] = {
    {PHY, "*_RX_LO_frequency", AT(lo_hz[ENT_RX]), 2.4e9, .set = ent_set_lo, .which = ENT_RX},
    {PHY, "*_TX_LO_frequency", AT(lo_hz[ENT_TX]), 2.45e9, .set = ent_set_lo, .which = ENT_TX},
    {PHY, "*_LO_frequency_available", .text = "[325000000 1 3800000000]"},
    {PHY, "*_RX_LO_powerdown", AT(is_lo_down[ENT_RX]), IN(0, 1, 1)},
    {PHY, "*_TX_LO_powerdown", AT(is_lo_down[ENT_TX]), IN(0, 1, 1)},
    {PHY, "*_LO_external", IN(0, 0, 1)},
    {PHY, "*_LO_fastlock_*", .error = -EINVAL},
    {PHY, "*_sampling_frequency", AT(rate_hz), 30.72e6, .set = ent_set_rate},
    {PHY, "*_sampling_frequency_available", .get = ent_get_rate_range},
    {PHY, "*_filter_fir_en", AT(is_fir_on), .set = ent_set_fir_enable},
    {PHY, "filter_fir_config", .get = ent_get_fir, .set = ent_set_fir},
    {PHY, "rx_path_rates", .get = ent_get_path_rates, .which = ENT_RX},
    {PHY, "tx_path_rates", .get = ent_get_path_rates, .which = ENT_TX},
    {PHY, "in_*_rf_bandwidth", .boot = 18e6, IN(200e3, 20e6, 1), .clamps = true},
    {PHY, "out_*_rf_bandwidth", .boot = 18e6, IN(200e3, 20e6, 1), .clamps = true},
    {PHY, "in_*_rf_bandwidth_available", .text = "[200000 1 56000000]"},
    {PHY, "out_*_rf_bandwidth_available", .text = "[200000 1 40000000]"},
    {PHY, "*_gain_control_mode", AT(gain_mode), 2, .words = GAIN_MODES},
    {PHY, "*_gain_control_mode_available", .text = GAIN_MODES},
    {PHY, "in_*_hardwaregain", AT(gain_db[ENT_RX]), 71, .unit = " dB", .set = ent_set_rx_gain},
    {PHY, "in_*_hardwaregain_available", .get = ent_get_rx_gain_range},
    {PHY, "out_*_hardwaregain", AT(gain_db[ENT_TX]), -10, IN(-89.75, 0, 0.25), .unit = " dB"},
    {PHY, "out_*_hardwaregain_available", .text = "[-89.750000 0.250000 0.000000]"},
    {PHY, "in_*_rssi", AT(rssi_db), 115, .unit = " dB"},
    {PHY, "out_*_rssi", .text = "0.00 dB"},
    {PHY, "in_*_rf_port_select", .words = "A_BALANCED"},
    {PHY, "out_*_rf_port_select", .words = "A"},
    {PHY, "in_*_rf_port_select_available", .text = "A_BALANCED B_BALANCED C_BALANCED"},
    {PHY, "out_*_rf_port_select_available", .text = "A B"},
    {PHY, "*_quadrature_tracking_en", .boot = 1, IN(0, 1, 1)},
    {PHY, "*_rf_dc_offset_tracking_en", .boot = 1, IN(0, 1, 1)},
    {PHY, "*_bb_dc_offset_tracking_en", .boot = 1, IN(0, 1, 1)},
    {PHY, "*_voltage[23]_scale", .text = "1.000000"},
    {PHY, "*_voltage[23]_*", .text = "0"},
    {PHY, "in_temp0_input", .text = "40000"},
    {PHY, "calib_mode", .words = CALIB_MODES},
    {PHY, "calib_mode_available", .text = CALIB_MODES},
    {PHY, "ensm_mode", AT(state), 3, .words = STATES},
    {PHY, "ensm_mode_available", .text = STATES},
    {PHY, "trx_rate_governor", .words = GOVERNORS},
    {PHY, "trx_rate_governor_available", .text = GOVERNORS},
    {PHY, "dcxo_tune_*_available", .text = "[0 0 0]"},
    {PHY, "dcxo_tune_*", .error = -ENODEV},
    {PHY, "xo_correction", AT(crystal_hz), ENT_CRYSTAL_HZ, IN(39992000, 40008000, 1)},
    {PHY, "xo_correction_available", .text = "[39992000 1 40008000]"},
    {PHY, "loopback", AT(loopback), IN(0, 1, 1)},
    {PHY, "direct_reg_access", .get = ent_get_register, .set = ent_set_register,
     .which = ENT_DEVICE_PHY},
    {PHY, "*", .error = -EOPNOTSUPP},

    {DAC, "*_sampling_frequency", .get = ent_get_stream_rate, .set = ent_set_stream_rate,
     .which = ENT_TX},
    {DAC, "*_sampling_frequency_available", .get = ent_get_stream_rates},
    {TONE_FREQUENCY(0)},
    {TONE_PHASE(0, 90000)},
    {TONE_SCALE(0)},
    {TONE_FREQUENCY(1)},
    {TONE_PHASE(1, 90000)},
    {TONE_SCALE(1)},
    {TONE_FREQUENCY(2)},
    {TONE_PHASE(2, 0)},
    {TONE_SCALE(2)},
    {TONE_FREQUENCY(3)},
    {TONE_PHASE(3, 0)},
    {TONE_SCALE(3)},
    {DAC, "*_raw", .get = ent_get_source, .set = ent_set_source},
    {DAC, "*_calibscale", .boot = 1, IN(1, 1, 1e-6)},
    {DAC, "*_calibphase", IN(0, 0, 1e-6)},
    {DAC, "data_available", .get = ent_get_queued_bytes, .which = ENT_TX},
    {DAC, "length_align_bytes", .text = "8"},
    {DAC, "watermark", .boot = 2048, IN(1, 1 << 24, 1)},
    {DAC, "direct_reg_access", .get = ent_get_register, .set = ent_set_register,
     .which = ENT_DEVICE_TX},

    {ADC, "*_sampling_frequency", .get = ent_get_stream_rate, .set = ent_set_stream_rate,
     .which = ENT_RX},
    {ADC, "*_sampling_frequency_available", .get = ent_get_stream_rates},
    {ADC, "*_calibscale", .boot = 1, IN(1, 1, 1e-6)},
    {ADC, "*_calibphase", IN(0, 0, 1e-6)},
    {ADC, "*_calibbias", IN(0, 0, 1)},
    {ADC, "*_samples_pps", .error = -ENODEV},
    {ADC, "data_available", .get = ent_get_queued_bytes, .which = ENT_RX},
    {ADC, "length_align_bytes", .text = "8"},
    {ADC, "watermark", .boot = 2048, IN(1, 1 << 24, 1)},
    {ADC, "direct_reg_access", .get = ent_get_register, .set = ent_set_register,
     .which = ENT_DEVICE_RX},
};
static const row *const rows_end = rows + sizeof rows / sizeof *rows;
_Static_assert(sizeof rows / sizeof *rows <= ENT_MAX_ATTRIBUTES, "the unit keeps too few values");

static size_t offset_of(const row *r)
{
    return r->offset ? r->offset : offsetof(ent_unit, kept) + (size_t)(r - rows) * sizeof(double);
}

static double *value_in(ent_unit *u, const row *r)
{
    return (double *)(void *)((char *)u + offset_of(r));
}

static const row *find_row(int device, const char *file)
{
    for (const row *r = rows; r < rows_end; r++)
        if (r->device == device && fnmatch(r->files, file, 0) == 0)
            return r;
    return NULL;
}

void ent_unit_boot(ent_unit *u, uint64_t seed, size_t index, double lo_step_hz)
{
    *u = (ent_unit){.decimation = {1, 1},
                    .lo_step_hz = lo_step_hz,
                    .source = ENT_SOURCE_DDS,
                    .dma = {{.kernel_count = 4}, {.kernel_count = 4}}};
    for (const row *r = rows; r < rows_end; r++)
        *value_in(u, r) = r->boot;
    /* Another seed draws other crystals, so it is another unit. */
    ent_random random = ent_random_stream(seed, "serial", index);
    (void)snprintf(u->serial, sizeof u->serial, "00000000%016" PRIx64 "%010zx",
                   ent_random_bits(&random), index);
}

int ent_attribute_read(const ent_unit *u, int device, const char *file, char text[ENT_VALUE_BYTES])
{
    const row *r = find_row(device, file);
    if (!r || r->error)
        return r ? r->error : -ENOENT;
    double value;
    memcpy(&value, (const char *)u + offset_of(r), sizeof value);
    const char *word = r->words ? r->words : r->text;
    for (int k = 0; r->words && k < (int)value; k++)
        word = strchr(word, ' ') + 1;
    if (r->get)
        r->get(u, r->which, text);
    else if (word)
        (void)snprintf(text, ENT_VALUE_BYTES, "%.*s", (int)strcspn(word, r->words ? " " : ""),
                       word);
    else
        (void)snprintf(text, ENT_VALUE_BYTES, "%.*f%s", r->unit || fmod(r->step, 1) > 0 ? 6 : 0,
                       value, r->unit ? r->unit : "");
    return 0;
}

static int choose(const char *words, const char *text, double *index)
{
    const size_t length = strcspn(text, "\n");
    for (int k = 0; *words; k++) {
        const size_t word_length = strcspn(words, " ");
        if (word_length == length && strncmp(words, text, length) == 0) {
            *index = k;
            return 0;
        }
        words += word_length + (words[word_length] == ' ');
    }
    return -EINVAL;
}

int ent_attribute_write(ent_unit *u, int device, const char *file, const char *text)
{
    const row *r = find_row(device, file);
    if (!r || r->error)
        return r ? r->error : -ENOENT;
    if (u->state == 0 && (strstr(file, "_LO_") || strstr(file, "_hardwaregain")))
        return -EINVAL; /* the chip sleeps */
    if (r->set)
        return r->set(u, r->which, text);
    if (r->words)
        return choose(r->words, text, value_in(u, r));
    if (r->step == 0)
        return -EACCES;
    const double value = ent_attribute_number(text);
    /* A DDS tone reaches half the rate. */
    const double max = isnan(r->max) ? u->rate_hz / u->decimation[ENT_TX] / 2 : r->max;
    if (isnan(value) || (!r->clamps && (value < r->min || value > max)))
        return -EINVAL;
    *value_in(u, r) = r->step * round(ent_clamp(value, r->min, max) / r->step) + 0.0;
    return 0;
}
