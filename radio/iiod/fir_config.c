/* The lines may come in any order, and one that fits no pattern, such as a comment, is skipped:
 *   TX channels GAIN dB INT factor      RX channels GAIN dB DEC factor
 *   RTX and RRX, each with six clock rates, of which the last is the sample rate
 *   BWTX Hz                             BWRX Hz
 *   a tap for both directions, or a TX tap, a comma and an RX tap */
#include "radio/iiod/fir_config.h"

#include "radio/samples.h"

#include <errno.h>
#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#define SPACES " \t\r"
#define CLOCKS 6
#define TAP_FRACTION_BITS 15
#define TAPS_AT_ONCE 16 /* the chip's filters are a multiple of this long */

/* The lines of one direction. The first of each kind counts. */
typedef struct {
    bool has_filter, has_clocks;
    long long gain_db, factor, rate_hz, bandwidth_hz;
} side;

/* Match the start of a line. In the pattern, # is an integer and a space is any spaces. Returns how
 * many integers it read before the first difference. */
static size_t scan(const char *line, const char *pattern, long long numbers[CLOCKS])
{
    size_t count = 0;
    for (; *pattern; pattern++) {
        if (*pattern == ' ' || *pattern == '#')
            line += strspn(line, SPACES);
        if (*pattern == '#') {
            const char *digits = line + (*line == '-' || *line == '+');
            if (*digits < '0' || *digits > '9')
                break;
            char *end;
            numbers[count++] = strtoll(line, &end, 10);
            line = end;
        } else if (*pattern != ' ' && *line++ != *pattern) {
            break;
        }
    }
    return count;
}

static void read_keywords(side *s, int direction, const char *line)
{
    const bool is_tx = direction == ENT_TX;
    long long numbers[CLOCKS];
    if (!s->has_filter &&
        scan(line, is_tx ? "TX # GAIN # INT #" : "RX # GAIN # DEC #", numbers) == 3) {
        s->has_filter = true;
        s->gain_db = numbers[1];
        s->factor = numbers[2];
    }
    if (!s->has_clocks && scan(line, is_tx ? "RTX ######" : "RRX ######", numbers) == CLOCKS) {
        s->has_clocks = true;
        s->rate_hz = numbers[CLOCKS - 1];
    }
    if (s->bandwidth_hz == 0 && scan(line, is_tx ? "BWTX #" : "BWRX #", numbers) == 1)
        s->bandwidth_hz = numbers[0];
}

/* The chip's gains are shifts: RX has -12, -6, 0 and 6 dB in two bits, and TX has -6 and 0 dB.
 * TX interpolates by putting zeros between the samples, which divides its gain by the factor.
 * The channel's levels hold with libad9361's filter for each factor, and its x4 filter has the same
 * sum as its x2 filters, so both factors divide by 2 here. */
static float tap_scale(const side *s, int direction)
{
    if (direction == ENT_TX)
        return ldexpf(s->gain_db == -6 ? 0.5F : 1, -TAP_FRACTION_BITS) / (s->factor > 1 ? 2.0F : 1);
    const int steps = (int)((unsigned)(((int16_t)s->gain_db + 12) / 6) % 4);
    return ldexpf(1, steps - 2 - TAP_FRACTION_BITS);
}

static bool has_valid_factor(const side *s)
{
    return s->factor == 1 || s->factor == 2 || s->factor == 4;
}

int ent_parse_fir_config(ent_fir_config *config, const char *text)
{
    side sides[2] = {{0}};
    int16_t taps[2][ENT_MAX_FIR_TAPS];
    size_t count = 0;
    for (const char *line = text; *line; line += *line == '\n') {
        read_keywords(&sides[ENT_RX], ENT_RX, line);
        read_keywords(&sides[ENT_TX], ENT_TX, line);
        long long numbers[CLOCKS];
        const size_t columns = scan(line, "#,#", numbers);
        if (columns > 0 && count == ENT_MAX_FIR_TAPS)
            return -EINVAL;
        if (columns > 0) {
            taps[ENT_TX][count] = (int16_t)numbers[0];
            taps[ENT_RX][count++] = (int16_t)numbers[columns - 1];
        }
        line += strcspn(line, "\n");
    }
    /* Beside a valid RX filter, a TX filter with a wrong factor is left out and not refused. */
    if (count == 0 || count % TAPS_AT_ONCE != 0 ||
        !has_valid_factor(&sides[sides[ENT_RX].has_filter ? ENT_RX : ENT_TX]))
        return -EINVAL;

    *config = (ent_fir_config){0};
    for (int direction = 0; direction < 2; direction++) {
        const side *s = &sides[direction];
        ent_fir *fir = &config->firs[direction];
        if (has_valid_factor(s))
            *fir = (ent_fir){.count = count, .factor = (size_t)s->factor};
        for (size_t k = 0; k < fir->count; k++)
            fir->taps[k] = (float)taps[direction][k] * tap_scale(s, direction);
        /* The driver uses the rates and the bandwidths only if it has both lines of clocks. */
        if (sides[ENT_RX].has_clocks && sides[ENT_TX].has_clocks) {
            config->settings.rate_hz = (double)sides[ENT_RX].rate_hz;
            config->settings.bandwidth_hz[direction] = (double)s->bandwidth_hz;
        }
    }
    return 0;
}
