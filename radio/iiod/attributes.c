/* The values behind a virtual Pluto's attributes, with the ranges and errors of a real one. Most
 * are only a row of the table. The functions have the rules of the AD9361's driver and the FPGA. */
#include "dsp/maths.h"
#include "dsp/random.h"
#include "radio/iiod/ad9361_state.h"

#include <errno.h>
#include <fnmatch.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MIN_LO_HZ 325e6
#define MAX_LO_HZ 3.8e9
#define MIN_RATE_HZ (25e6 / 12) /* without the FIR */
#define MAX_RATE_HZ 61.44e6
#define MIN_BANDWIDTH_HZ 200e3
#define MAX_BANDWIDTH_HZ 20e6
#define FPGA_DECIMATION 8
#define STATUS_REGISTER 0x80000088U

/* A read or a write of one attribute. */
typedef struct {
    int device, direction;
    const char *text; /* that is written, */
    double number;    /* and its value, or NAN */
    char *out;        /* ENT_VALUE_BYTES, for what is read */
} request;

typedef struct {
    unsigned devices;      /* a bit for each device that has the attribute */
    const char *files;     /* a shell pattern of sysfs file names */
    size_t offset;         /* of its value in the chip's state; 0 for a value in kept[] */
    double boot;           /* the value after power-up */
    double min, max, step; /* a step of 0: it cannot be written */
    bool clamps;           /* a value out of range is clamped, not refused */
    bool is_indexed;       /* the value is an array, with an entry for each channel altvoltageN */
    int error;             /* if not 0, every access fails with this */
    const char *suffix;
    const char *words; /* its choices, separated by spaces; its _available file lists them */
    const char *text;  /* a constant value */
    void (*get)(const ent_ad9361_state *chip, const request *r);
    int (*set)(ent_ad9361_state *chip, const request *r); /* returns 0 or a negative errno */
} row;

/* A decimal number as the kernel takes it: no exponent, and at most " dB" and a line end after it.
 * NAN for anything else. */
static double parse_number(const char *text)
{
    char *end;
    const double value = strtod(text, &end);
    if (end == text || (size_t)(end - text) > strspn(text, "+-.0123456789"))
        return (double)NAN;
    end += strncmp(end, " dB", 3) == 0 ? 3 : 0;
    return end[*end == '\n'] == '\0' ? value : (double)NAN;
}

static int set_lo(ent_ad9361_state *chip, const request *r)
{
    const double hz = r->number;
    if (!(hz >= MIN_LO_HZ && hz <= MAX_LO_HZ))
        return -EINVAL;
    chip->lo_hz[r->direction] =
        round(chip->lo_step_hz > 0 ? chip->lo_step_hz * round(hz / chip->lo_step_hz) : hz);
    chip->gain_db[ENT_RX] = ent_ad9361_nearest_rx_gain_db(chip, chip->gain_db[ENT_RX]);
    return 0;
}

static int set_rx_gain(ent_ad9361_state *chip, const request *r)
{
    const double db = trunc(r->number);
    if (chip->gain_mode != 0)
        return -EOPNOTSUPP;
    if (ent_ad9361_nearest_rx_gain_db(chip, db) != db)
        return -EINVAL;
    chip->gain_db[ENT_RX] = db + 0.0;
    return 0;
}

static void get_rx_gain_range(const ent_ad9361_state *chip, const request *r)
{
    (void)snprintf(r->out, ENT_VALUE_BYTES, "[%.0f 1 %.0f]",
                   ent_ad9361_nearest_rx_gain_db(chip, -HUGE_VAL),
                   ent_ad9361_nearest_rx_gain_db(chip, HUGE_VAL));
}

/* The receiver's filter sets the lowest rate, if there is one. */
static double fir_factor(const ent_ad9361_state *chip)
{
    const ent_fir *fir = &chip->firs[chip->firs[ENT_RX].count > 0 ? ENT_RX : ENT_TX];
    return chip->is_fir_on != 0 ? (double)fir->factor : 1;
}

static int set_rate(ent_ad9361_state *chip, const request *r)
{
    const double hz = trunc(r->number);
    if (!(hz >= MIN_RATE_HZ / fir_factor(chip) && hz <= MAX_RATE_HZ))
        return -EINVAL;
    chip->rate_hz = hz;
    return 0;
}

static void get_rate_range(const ent_ad9361_state *chip, const request *r)
{
    (void)snprintf(r->out, ENT_VALUE_BYTES, "[%.0f 1 %.0f]", floor(MIN_RATE_HZ / fir_factor(chip)),
                   MAX_RATE_HZ);
}

static int set_stream_rate(ent_ad9361_state *chip, const request *r)
{
    const double ratio = round(chip->rate_hz / r->number);
    if (ratio != 1 && ratio != FPGA_DECIMATION)
        return -EINVAL;
    chip->decimation[r->direction] = ratio;
    return 0;
}

static void get_stream_rate(const ent_ad9361_state *chip, const request *r)
{
    (void)snprintf(r->out, ENT_VALUE_BYTES, "%.0f",
                   floor(chip->rate_hz / chip->decimation[r->direction]));
}

static void get_stream_rates(const ent_ad9361_state *chip, const request *r)
{
    (void)snprintf(r->out, ENT_VALUE_BYTES, "%.0f %.0f ", chip->rate_hz,
                   floor(chip->rate_hz / FPGA_DECIMATION));
}

/* A plausible clock chain. libad9361 reads the ratio of the converter's rate to the last. */
static void get_path_rates(const ent_ad9361_state *chip, const request *r)
{
    const double filtered_hz = chip->rate_hz * fir_factor(chip);
    const double adc_hz = filtered_hz * (filtered_hz < 25e6 ? 12 : 8);
    const double pll_hz = adc_hz * exp2(ceil(log2(715e6 / adc_hz)));
    const bool is_tx = r->direction == ENT_TX;
    const char side = is_tx ? 'T' : 'R';
    (void)snprintf(r->out, ENT_VALUE_BYTES,
                   "BBPLL:%.0f %s:%.0f %c2:%.0f %c1:%.0f %cF:%.0f %cXSAMP:%.0f", pll_hz,
                   is_tx ? "DAC" : "ADC", is_tx && filtered_hz >= 25e6 ? adc_hz / 2 : adc_hz, side,
                   4 * filtered_hz, side, 2 * filtered_hz, side, filtered_hz, side, chip->rate_hz);
}

/* A direction that the text leaves out keeps its filter. */
static int set_fir(ent_ad9361_state *chip, const request *r)
{
    ent_fir_config config;
    if (ent_parse_fir_config(&config, r->text) < 0)
        return -EINVAL;
    const ent_fir *rx = &config.firs[ENT_RX];
    if (chip->is_fir_on != 0 && rx->count > 0 && chip->rate_hz < MIN_RATE_HZ / (double)rx->factor)
        return -EINVAL;
    for (int direction = 0; direction < 2; direction++)
        if (config.firs[direction].count > 0)
            chip->firs[direction] = config.firs[direction];
    chip->fir_settings = config.settings;
    return 0;
}

static void get_fir(const ent_ad9361_state *chip, const request *r)
{
    (void)snprintf(r->out, ENT_VALUE_BYTES, "FIR Rx: %zu,%zu Tx: %zu,%zu", chip->firs[ENT_RX].count,
                   chip->firs[ENT_RX].factor, chip->firs[ENT_TX].count, chip->firs[ENT_TX].factor);
}

/* Turning a filter on also sets the rate and the bandwidths that came with it, if they did. */
static int set_fir_enable(ent_ad9361_state *chip, const request *r)
{
    const bool is_loaded = chip->firs[ENT_RX].count > 0 || chip->firs[ENT_TX].count > 0;
    if (r->number == 1 ? !is_loaded : r->number != 0 || chip->rate_hz < MIN_RATE_HZ)
        return -EINVAL;
    const bool turns_on = r->number > chip->is_fir_on;
    chip->is_fir_on = r->number;
    if (!turns_on || set_rate(chip, &(request){.number = chip->fir_settings.rate_hz}) < 0)
        return 0;
    for (int direction = 0; direction < 2; direction++) {
        const double hz = chip->fir_settings.bandwidth_hz[direction];
        if (hz > 0)
            chip->bandwidth_hz[direction] = ent_clamp(hz, MIN_BANDWIDTH_HZ, MAX_BANDWIDTH_HZ);
    }
    return 0;
}

/* Writing raw of any DDS tone switches the whole transmitter, even away from an open buffer. */
static int set_source(ent_ad9361_state *chip, const request *r)
{
    if (isnan(r->number))
        return -EINVAL;
    chip->source = r->number != 0 ? ENT_SOURCE_DDS : ENT_SOURCE_ZEROS;
    return 0;
}

static void get_source(const ent_ad9361_state *chip, const request *r)
{
    (void)snprintf(r->out, ENT_VALUE_BYTES, "%d", chip->source == ENT_SOURCE_DDS);
}

static void get_queued_bytes(const ent_ad9361_state *chip, const request *r)
{
    (void)snprintf(r->out, ENT_VALUE_BYTES, "%zu",
                   chip->dma[r->direction].fill * sizeof(ent_sample));
}

/* The overflow or underflow bit, if the address is that of a core's status. */
static uint32_t slip_bit(const ent_ad9361_state *chip, int device)
{
    if (device == ENT_DEVICE_PHY || chip->register_address[device] != STATUS_REGISTER)
        return 0;
    return device == ENT_DEVICE_RX ? 0x4 : 0x1;
}

/* An address alone selects it for reading. Other registers ignore writes and read as zero. */
static int set_register(ent_ad9361_state *chip, const request *r)
{
    char *end;
    const unsigned long long address = strtoull(r->text, &end, 0);
    if (end == r->text)
        return -EINVAL;
    chip->register_address[r->device] = (uint32_t)address;
    if (strtoull(end, NULL, 0) & slip_bit(chip, r->device))
        chip->dma[r->direction].has_slipped = false;
    return 0;
}

static void get_register(const ent_ad9361_state *chip, const request *r)
{
    (void)snprintf(r->out, ENT_VALUE_BYTES, "0x%" PRIX32,
                   chip->dma[r->direction].has_slipped ? slip_bit(chip, r->device) : 0);
}

#define PHY .devices = 1 << ENT_DEVICE_PHY
#define DAC .devices = 1 << ENT_DEVICE_TX
#define ADC .devices = 1 << ENT_DEVICE_RX
#define CORES .devices = (1 << ENT_DEVICE_TX | 1 << ENT_DEVICE_RX)
#define AT(field) .offset = offsetof(ent_ad9361_state, field)
#define EACH(field) AT(field), .is_indexed = true
#define IN(min_, max_, step_) .min = (min_), .max = (max_), .step = (step_)
#define BANDWIDTH(direction)                                                                       \
    AT(bandwidth_hz[direction]), 18e6, IN(MIN_BANDWIDTH_HZ, MAX_BANDWIDTH_HZ, 1), .clamps = true

/* The first row that matches counts. */
static const row rows[] = {
    {PHY, "*_LO_frequency", EACH(lo_hz), .set = set_lo},
    {PHY, "*_LO_frequency_available", .text = "[325000000 1 3800000000]"},
    {PHY, "*_LO_powerdown", EACH(is_lo_down), IN(0, 1, 1)},
    {PHY, "*_LO_external", IN(0, 0, 1)},
    {PHY, "*_LO_fastlock_*", .error = -EINVAL},
    {PHY, "*_sampling_frequency", AT(rate_hz), 30.72e6, .set = set_rate},
    {PHY, "*_sampling_frequency_available", .get = get_rate_range},
    {PHY, "*_filter_fir_en", AT(is_fir_on), .set = set_fir_enable},
    {PHY, "filter_fir_config", .get = get_fir, .set = set_fir},
    {PHY, "[rt]x_path_rates", .get = get_path_rates},
    {PHY, "in_*_rf_bandwidth", BANDWIDTH(ENT_RX)},
    {PHY, "out_*_rf_bandwidth", BANDWIDTH(ENT_TX)},
    {PHY, "in_*_rf_bandwidth_available", .text = "[200000 1 56000000]"},
    {PHY, "out_*_rf_bandwidth_available", .text = "[200000 1 40000000]"},
    {PHY, "*_gain_control_mode*", AT(gain_mode), 2,
     .words = "manual fast_attack slow_attack hybrid"},
    {PHY, "in_*_hardwaregain", AT(gain_db[ENT_RX]), 71, .suffix = " dB", .set = set_rx_gain},
    {PHY, "in_*_hardwaregain_available", .get = get_rx_gain_range},
    {PHY, "out_*_hardwaregain", AT(gain_db[ENT_TX]), -10, IN(-89.75, 0, 0.25), .suffix = " dB"},
    {PHY, "out_*_hardwaregain_available", .text = "[-89.750000 0.250000 0.000000]"},
    {PHY, "in_*_rssi", AT(rssi_db), 115, .suffix = " dB"},
    {PHY, "out_*_rssi", .text = "0.00 dB"},
    {PHY, "in_*_rf_port_select", .words = "A_BALANCED"},
    {PHY, "out_*_rf_port_select", .words = "A"},
    {PHY, "in_*_rf_port_select_available", .text = "A_BALANCED B_BALANCED C_BALANCED"},
    {PHY, "out_*_rf_port_select_available", .text = "A B"},
    {PHY, "*_quadrature_tracking_en", .boot = 1, IN(0, 1, 1)},
    {PHY, "*_rf_dc_offset_tracking_en", .boot = 1, IN(0, 1, 1)},
    {PHY, "*_bb_dc_offset_tracking_en", AT(is_tracking_dc), 1, IN(0, 1, 1)},
    {PHY, "*_voltage[23]_scale", .text = "1.000000"},
    {PHY, "*_voltage[23]_*", .text = "0"},
    {PHY, "in_temp0_input", .text = "40000"},
    {PHY, "calib_mode*", .words = "auto manual manual_tx_quad tx_quad rf_dc_offs rssi_gain_step"},
    {PHY, "ensm_mode*", AT(state), 3, .words = "sleep wait alert fdd pinctrl pinctrl_fdd_indep"},
    {PHY, "trx_rate_governor*", .words = "nominal highest_osr"},
    {PHY, "dcxo_tune_*_available", .text = "[0 0 0]"},
    {PHY, "dcxo_tune_*", .error = -ENODEV},
    {PHY, "xo_correction", AT(crystal_hz), ENT_CRYSTAL_HZ, IN(39992000, 40008000, 1)},
    {PHY, "xo_correction_available", .text = "[39992000 1 40008000]"},
    {PHY, "loopback", AT(loopback), IN(0, 1, 1)},
    {PHY, "direct_reg_access", .get = get_register, .set = set_register},
    {PHY, "*", .error = -EOPNOTSUPP},

    {CORES, "*_sampling_frequency", .get = get_stream_rate, .set = set_stream_rate},
    {CORES, "*_sampling_frequency_available", .get = get_stream_rates},
    {CORES, "*_calibscale", .boot = 1, IN(1, 1, 1e-6)},
    {CORES, "*_calibphase", IN(0, 0, 1e-6)},
    {CORES, "data_available", .get = get_queued_bytes},
    {CORES, "length_align_bytes", .text = "8"},
    {CORES, "direct_reg_access", .get = get_register, .set = set_register},

    {DAC, "out_altvoltage[0-3]_*_frequency", EACH(dds_hz), IN(0, NAN, 1)},
    {DAC, "out_altvoltage[0-3]_*_phase", EACH(dds_phase_mdeg), IN(0, 360000, 1)},
    {DAC, "out_altvoltage[0-3]_*_scale", EACH(dds_scale), IN(-1, 1, 1e-6)},
    {DAC, "*_raw", .get = get_source, .set = set_source},
    {DAC, "watermark", .boot = 2048, IN(1, 1 << 24, 1)},

    {ADC, "*_calibbias", IN(0, 0, 1)},
    {ADC, "*_samples_pps", .error = -ENODEV},
    {ADC, "watermark", .boot = 2048, IN(1, 1 << 24, 1)},
};
static const row *const rows_end = rows + sizeof rows / sizeof *rows;
_Static_assert(sizeof rows / sizeof *rows <= ENT_MAX_ATTRIBUTES, "ENT_MAX_ATTRIBUTES is too small");

static double *value_in(ent_ad9361_state *chip, const row *r, const char *file)
{
    double *value =
        r->offset ? (double *)(void *)((char *)chip + r->offset) : &chip->kept[r - rows];
    return r->is_indexed ? value + (file[strlen("out_altvoltage")] - '0') : value;
}

/* The AD9361 has both directions, so there the file's name tells which. */
static int direction_of(int device, const char *file)
{
    return device == ENT_DEVICE_TX || strstr(file, "_TX_LO_") || strncmp(file, "tx_", 3) == 0;
}

static const row *find_row(int device, const char *file)
{
    for (const row *r = rows; r < rows_end; r++)
        if ((r->devices >> device & 1) && fnmatch(r->files, file, 0) == 0)
            return r;
    return NULL;
}

void ent_ad9361_boot(ent_ad9361_state *chip, uint64_t seed, size_t index, double lo_step_hz)
{
    *chip = (ent_ad9361_state){.lo_hz = {2.4e9, 2.45e9},
                               .decimation = {1, 1},
                               .lo_step_hz = lo_step_hz,
                               .dds_hz = {9279985, 9279985, 9279985, 9279985},
                               .dds_phase_mdeg = {90000, 90000, 0, 0},
                               .source = ENT_SOURCE_DDS,
                               .dma = {{.kernel_count = 4}, {.kernel_count = 4}}};
    for (const row *r = rows; r < rows_end; r++)
        if (!r->is_indexed)
            *value_in(chip, r, NULL) = r->boot;
    /* Another seed draws other crystals, so it gives another serial. */
    ent_random random = ent_random_stream(seed, "serial", index);
    (void)snprintf(chip->serial, sizeof chip->serial, "00000000%016" PRIx64 "%010zx",
                   ent_random_bits(&random), index);
}

int ent_attribute_read(ent_ad9361_state *chip, int device, const char *file,
                       char text[ENT_VALUE_BYTES])
{
    const row *r = find_row(device, file);
    if (!r || r->error)
        return r ? r->error : -ENOENT;
    const double value = *value_in(chip, r, file);
    const bool is_choice = r->words && !strstr(file, "_available");
    const char *word = r->words ? r->words : r->text;
    for (int k = 0; is_choice && k < (int)value; k++)
        word = strchr(word, ' ') + 1;
    if (r->get)
        r->get(chip, &(request){device, direction_of(device, file), .out = text});
    else if (word)
        (void)snprintf(text, ENT_VALUE_BYTES, "%.*s", (int)strcspn(word, is_choice ? " " : ""),
                       word);
    else
        (void)snprintf(text, ENT_VALUE_BYTES, "%.*f%s", r->suffix || fmod(r->step, 1) > 0 ? 6 : 0,
                       value, r->suffix ? r->suffix : "");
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

int ent_attribute_write(ent_ad9361_state *chip, int device, const char *file, const char *text)
{
    const row *r = find_row(device, file);
    if (!r || r->error)
        return r ? r->error : -ENOENT;
    if (chip->state == 0 && (strstr(file, "_LO_") || strstr(file, "_hardwaregain")))
        return -EINVAL; /* the chip sleeps */
    const double value = parse_number(text);
    if (r->set)
        return r->set(chip, &(request){device, direction_of(device, file), text, value, NULL});
    if (r->words && !strstr(file, "_available"))
        return choose(r->words, text, value_in(chip, r, file));
    if (r->step == 0)
        return -EACCES;
    /* A max of NAN is half the sample rate, for a DDS tone. */
    const double max = isnan(r->max) ? chip->rate_hz / chip->decimation[ENT_TX] / 2 : r->max;
    if (isnan(value) || (!r->clamps && (value < r->min || value > max)))
        return -EINVAL;
    *value_in(chip, r, file) = r->step * round(ent_clamp(value, r->min, max) / r->step) + 0.0;
    return 0;
}
