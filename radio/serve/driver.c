#include "radio/serve/driver.h"

#include "dsp/maths.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define LOWEST_LO_HZ 325e6
#define HIGHEST_LO_HZ 3.8e9
#define LOWEST_RATE_HZ (25e6 / 12) /* without the FIR */
#define HIGHEST_RATE_HZ 61.44e6
#define FPGA_DECIMATION 8
#define STATUS_REGISTER 0x80000088U

double ent_attribute_number(const char *text)
{
    char *end;
    const double value = strtod(text, &end);
    if (end == text || (size_t)(end - text) > strspn(text, "+-.0123456789"))
        return (double)NAN;
    end += strncmp(end, " dB", 3) == 0 ? 3 : 0;
    return end[*end == '\n'] == '\0' ? value : (double)NAN;
}

int ent_set_lo(ent_unit *u, int which, const char *text)
{
    const double hz = ent_attribute_number(text);
    if (!(hz >= LOWEST_LO_HZ && hz <= HIGHEST_LO_HZ))
        return -EINVAL;
    u->lo_hz[which] = round(u->lo_step_hz > 0 ? u->lo_step_hz * round(hz / u->lo_step_hz) : hz);
    u->gain_db[ENT_RX] = ent_clamp(u->gain_db[ENT_RX], ent_unit_rx_gain_limit_db(u, false),
                                   ent_unit_rx_gain_limit_db(u, true));
    return 0;
}

int ent_set_rx_gain(ent_unit *u, int which, const char *text)
{
    const double db = trunc(ent_attribute_number(text));
    if (u->gain_mode != 0)
        return -EOPNOTSUPP;
    if (!(db >= ent_unit_rx_gain_limit_db(u, false) && db <= ent_unit_rx_gain_limit_db(u, true)))
        return -EINVAL;
    u->gain_db[which] = db + 0.0;
    return 0;
}

void ent_get_rx_gain_range(const ent_unit *u, int which, char text[ENT_VALUE_BYTES])
{
    (void)which;
    (void)snprintf(text, ENT_VALUE_BYTES, "[%.0f 1 %.0f]", ent_unit_rx_gain_limit_db(u, false),
                   ent_unit_rx_gain_limit_db(u, true));
}

static double fir_factor(const ent_unit *u)
{
    return u->is_fir_on != 0 ? u->fir_decimation : 1;
}

int ent_set_rate(ent_unit *u, int which, const char *text)
{
    (void)which;
    const double hz = trunc(ent_attribute_number(text));
    if (!(hz >= LOWEST_RATE_HZ / fir_factor(u) && hz <= HIGHEST_RATE_HZ))
        return -EINVAL;
    u->rate_hz = hz;
    return 0;
}

void ent_get_rate_range(const ent_unit *u, int which, char text[ENT_VALUE_BYTES])
{
    (void)which;
    (void)snprintf(text, ENT_VALUE_BYTES, "[%.0f 1 %.0f]", floor(LOWEST_RATE_HZ / fir_factor(u)),
                   HIGHEST_RATE_HZ);
}

int ent_set_stream_rate(ent_unit *u, int which, const char *text)
{
    const double ratio = round(u->rate_hz / ent_attribute_number(text));
    if (ratio != 1 && ratio != FPGA_DECIMATION)
        return -EINVAL;
    u->decimation[which] = ratio;
    return 0;
}

void ent_get_stream_rate(const ent_unit *u, int which, char text[ENT_VALUE_BYTES])
{
    (void)snprintf(text, ENT_VALUE_BYTES, "%.0f", floor(u->rate_hz / u->decimation[which]));
}

void ent_get_stream_rates(const ent_unit *u, int which, char text[ENT_VALUE_BYTES])
{
    (void)which;
    (void)snprintf(text, ENT_VALUE_BYTES, "%.0f %.0f ", u->rate_hz,
                   floor(u->rate_hz / FPGA_DECIMATION));
}

/* A plausible clock chain. libad9361 reads the ratio of the converter's rate to the last. */
void ent_get_path_rates(const ent_unit *u, int which, char text[ENT_VALUE_BYTES])
{
    const double filtered_hz = u->rate_hz * fir_factor(u);
    const double adc_hz = filtered_hz * (filtered_hz < 25e6 ? 12 : 8);
    const double pll_hz = adc_hz * exp2(ceil(log2(715e6 / adc_hz)));
    const bool is_tx = which == ENT_TX;
    const char side = is_tx ? 'T' : 'R';
    (void)snprintf(text, ENT_VALUE_BYTES,
                   "BBPLL:%.0f %s:%.0f %c2:%.0f %c1:%.0f %cF:%.0f %cXSAMP:%.0f", pll_hz,
                   is_tx ? "DAC" : "ADC", is_tx && filtered_hz >= 25e6 ? adc_hz / 2 : adc_hz, side,
                   4 * filtered_hz, side, 2 * filtered_hz, side, filtered_hz, side, u->rate_hz);
}

/* Only the decimation and the number of taps are kept. */
int ent_set_fir(ent_unit *u, int which, const char *text)
{
    (void)which;
    const char *key = strstr(text, " DEC ");
    const long decimation = key ? strtol(key + strlen(" DEC "), NULL, 10) : 0;
    int taps = 0;
    for (const char *line = text; line && *line; line = strchr(line + 1, '\n')) {
        const char first = line[*line == '\n'];
        taps += first == '-' || (first >= '0' && first <= '9');
    }
    if ((decimation != 1 && decimation != 2 && decimation != 4) || taps == 0 || taps > 128 ||
        taps % 16 != 0 || (u->is_fir_on != 0 && u->rate_hz < LOWEST_RATE_HZ / (double)decimation))
        return -EINVAL;
    u->fir_decimation = (double)decimation;
    u->fir_taps = taps;
    return 0;
}

void ent_get_fir(const ent_unit *u, int which, char text[ENT_VALUE_BYTES])
{
    (void)which;
    (void)snprintf(text, ENT_VALUE_BYTES, "FIR Rx: %.0f,%.0f Tx: %.0f,%.0f", u->fir_taps,
                   u->fir_decimation, u->fir_taps, u->fir_decimation);
}

int ent_set_fir_enable(ent_unit *u, int which, const char *text)
{
    (void)which;
    const double is_on = ent_attribute_number(text);
    if (is_on == 1 ? u->fir_taps == 0 : is_on != 0 || u->rate_hz < LOWEST_RATE_HZ)
        return -EINVAL;
    u->is_fir_on = is_on;
    return 0;
}

/* Any tone's raw switches the whole transmitter, even away from an open buffer. */
int ent_set_source(ent_unit *u, int which, const char *text)
{
    (void)which;
    const double raw = ent_attribute_number(text);
    if (isnan(raw))
        return -EINVAL;
    u->source = raw != 0 ? ENT_SOURCE_DDS : ENT_SOURCE_ZEROS;
    return 0;
}

void ent_get_source(const ent_unit *u, int which, char text[ENT_VALUE_BYTES])
{
    (void)which;
    (void)snprintf(text, ENT_VALUE_BYTES, "%d", u->source == ENT_SOURCE_DDS);
}

void ent_get_queued_bytes(const ent_unit *u, int which, char text[ENT_VALUE_BYTES])
{
    (void)snprintf(text, ENT_VALUE_BYTES, "%zu", u->dma[which].fill * sizeof(ent_sample));
}

/* The overflow or underflow bit, if the address is that of a core's status. */
static uint32_t slip_bit(const ent_unit *u, int device)
{
    if (device == ENT_DEVICE_PHY || u->register_address[device] != STATUS_REGISTER)
        return 0;
    return device == ENT_DEVICE_RX ? 0x4 : 0x1;
}

/* An address alone selects it for reading. Other registers ignore writes and read as zero. */
int ent_set_register(ent_unit *u, int which, const char *text)
{
    char *end;
    const unsigned long long address = strtoull(text, &end, 0);
    if (end == text)
        return -EINVAL;
    u->register_address[which] = (uint32_t)address;
    if (strtoull(end, NULL, 0) & slip_bit(u, which))
        u->dma[which == ENT_DEVICE_TX].has_slipped = false;
    return 0;
}

void ent_get_register(const ent_unit *u, int which, char text[ENT_VALUE_BYTES])
{
    (void)snprintf(text, ENT_VALUE_BYTES, "0x%" PRIX32,
                   u->dma[which == ENT_DEVICE_TX].has_slipped ? slip_bit(u, which) : 0);
}
