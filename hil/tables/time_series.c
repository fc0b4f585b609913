#include "hil/tables/time_series.h"

#include "hil/scenario/experiment.h"
#include "hil/tables/numbers.h"
#include "hil/tables/sample_columns.h"

#include <gsl/gsl_statistics.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define DAY_S 86400.0
#define SCPI_NAN 9.9e37     /* what counters write for no reading */
#define STEP_TOLERANCE 0.25 /* of a step, for the jitter of a logger's times */

static int choose_kind(ent_time_series *s, const ent_table *t, const char *kind, ent_messages *m)
{
    const char *name = t->header ? ent_row_cell(t->header, t->columns[ENT_VALUES]) : "";
    s->is_phase = strncasecmp(kind ? kind : name, "phase", 5) == 0;
    if (kind || s->is_phase || strncasecmp(name, "freq", 4) == 0)
        return 0;
    return ENT_FAIL(
        m, "%s: nothing says what the values are. Give --kind phase or --kind frequency.", t->path);
}

/* Phases in seconds give fractional frequencies. Returns 0 for a unit that is none of time. */
static double phase_unit_s(const ent_table *t)
{
    const char *name = t->header ? ent_row_cell(t->header, t->columns[ENT_VALUES]) : "";
    char *unit = ent_table_unit(t, ENT_VALUES);
    const char *suffix = strncasecmp(name, "phase", 5) == 0 && name[5] ? name + 6 : "";
    char *one = ent_format("1 %s", *unit ? unit : suffix);
    double unit_s = 1;
    if ((*unit || *suffix) && !ent_parse_quantity(one, "s", &unit_s))
        unit_s = 0;
    free(one);
    free(unit);
    return unit_s;
}

/* The seconds in a unit of the times; NAN if that is not known. */
static double time_unit_s(const ent_table *t, double first_time)
{
    const char *name = t->header ? ent_row_cell(t->header, t->columns[ENT_TIMES]) : "";
    if (ent_names_field(name, &(ent_field){.synonyms = "mjd"}))
        return DAY_S;
    if (ent_names_field(name, &(ent_field){.synonyms = "timems, ms"}))
        return 1e-3;
    char *unit = ent_table_unit(t, ENT_TIMES);
    char *one = ent_format("1 %s", unit);
    double unit_s = (double)NAN;
    const bool may_be_mjd = !*name && first_time > 40000 && first_time < 90000;
    if (!ent_parse_quantity(*unit ? one : "1", "s", &unit_s) || may_be_mjd)
        unit_s = (double)NAN;
    free(one);
    free(unit);
    return unit_s;
}

/* The mean of those near the median, since times are often rounded. */
static double usual_step(double *steps, size_t count)
{
    const double median = gsl_stats_median(steps, 1, count);
    double mean = 0;
    double near = 0;
    for (size_t k = 0; k < count; k++)
        mean += fabs(steps[k] / median - 1) < 0.5 ? (steps[k] - mean) / ++near : 0;
    return near > 0 ? mean : median;
}

/* Each row's place in the series, from its time. Sets the rate unless it is given. */
static int place_by_time(ent_time_series *s, const ent_table *t, double *places, ent_messages *m)
{
    double *steps = ent_alloc(t->count, sizeof *steps);
    int status = 0;
    for (size_t r = 0; r < t->count && status == 0; r++) {
        status = ent_table_number(t, &t->rows[r], ENT_TIMES, &places[r], m);
        steps[r] = r > 0 ? places[r] - places[r - 1] : 1;
        if (status == 0 && !(steps[r] > 0))
            status = ENT_FAIL(m,
                              "%s:%zu: the time is missing, or does not rise. Sort the rows, or "
                              "remove that column and give --rate.",
                              t->path, t->rows[r].line);
    }
    const double step = status == 0 ? usual_step(steps + 1, t->count - 1) : 1;
    const double first_time = places[0];
    double last_time = first_time;
    /* Times that are rounded to nearly a step show neither gaps nor the rate, unless that is given
     * and they span just as many samples as there are. */
    const double given_steps =
        s->rate_hz * (places[t->count - 1] - first_time) *
        (isnan(time_unit_s(t, first_time)) ? DAY_S : time_unit_s(t, first_time));
    const bool is_whole = fabs(given_steps - (double)(t->count - 1)) < 0.9;
    places[0] = 0;
    for (size_t r = 1; r < t->count && status == 0; r++) {
        const double apart = is_whole ? 1 : (places[r] - last_time) / step;
        last_time = places[r];
        places[r] = places[r - 1] + fmax(1, round(apart));
        if (fabs(apart - (places[r] - places[r - 1])) > STEP_TOLERANCE * sqrt(fmax(1, apart)))
            status = ENT_FAIL(m,
                              "%s:%zu: this time is %.3g usual steps after the last. Give evenly "
                              "spaced samples, or remove that column and give --rate.",
                              t->path, t->rows[r].line, apart);
    }
    free(steps);
    if (status < 0)
        return status;
    const bool is_given = !isnan(s->rate_hz);
    const double rate_hz =
        places[t->count - 1] / ((last_time - first_time) * time_unit_s(t, first_time));
    if (fabs(rate_hz / s->rate_hz - 1) > 0.01 && t->header)
        ent_warn(m, "%s: its times say %.4g Hz, and --rate says %.4g, which is taken.", t->path,
                 rate_hz, s->rate_hz);
    s->rate_hz = isnan(s->rate_hz) ? rate_hz : s->rate_hz;
    if (isfinite(s->rate_hz) && s->rate_hz > 0 && (is_given || time_unit_s(t, first_time) != DAY_S))
        return 0;
    return ENT_FAIL(m,
                    "%s: its times are in days or an unknown unit, which give no exact rate. Give "
                    "--rate in Hz.",
                    t->path);
}

/* With no times a blank line is an empty cell, unless one follows every row. */
static void place_by_line(const ent_table *t, double *places)
{
    size_t spacing = (size_t)-1;
    for (size_t r = 1; r < t->count; r++)
        spacing = t->rows[r].blanks_before < spacing ? t->rows[r].blanks_before : spacing;
    for (size_t r = 1; r < t->count; r++)
        places[r] = places[r - 1] + 1 + (double)(t->rows[r].blanks_before - spacing);
}

static int take_values(ent_time_series *s, const ent_table *t, const double *places,
                       ent_messages *m)
{
    if (places[t->count - 1] >= ENT_MAX_SAMPLES)
        return ENT_FAIL(m, "%s: with its gaps it has over %d samples. Give a part of it.", t->path,
                        ENT_MAX_SAMPLES);
    s->values = ent_alloc((size_t)places[t->count - 1] + 1, sizeof *s->values);
    const double unit = s->is_phase ? phase_unit_s(t) : 1;
    if (unit == 0)
        return ENT_FAIL(m,
                        "%s:%zu: the phase is in no unit of time. Divide it by the carrier's rate, "
                        "to make it seconds.",
                        t->path, t->header->line);
    bool has_lost_digits = false;
    size_t known = 0;
    size_t gap_line = 0;
    for (size_t r = 0; r < t->count; r++) {
        while ((double)s->count < places[r])
            s->values[s->count++] = (double)NAN;
        double *value = &s->values[s->count++];
        if (ent_table_number(t, &t->rows[r], ENT_VALUES, value, m) < 0)
            return -1;
        *value = fabs(*value) >= SCPI_NAN ? (double)NAN : *value * unit;
        has_lost_digits |= r > 0 && *value == value[-1] && fabs(*value) > 1e9 &&
                           strcmp(ent_row_cell(&t->rows[r], t->columns[ENT_VALUES]),
                                  ent_row_cell(&t->rows[r - 1], t->columns[ENT_VALUES])) != 0;
        known += isnan(*value) ? 0 : 1;
        if (gap_line == 0 && known < s->count)
            gap_line = t->rows[r].line;
    }
    if (known < 2 + (size_t)s->is_phase)
        return ENT_FAIL(m, "%s: too few values. Give three at least.", t->path);
    if (has_lost_digits)
        return ENT_FAIL(m,
                        "%s: its values differ beyond the 16 digits that are kept. Subtract a "
                        "round number from all.",
                        t->path);
    if (gap_line > 0)
        ent_warn(m,
                 "%s:%zu: a gap, on or above this line. %zu of %zu samples are missing, and the "
                 "terms that need them are left out.",
                 t->path, gap_line, s->count - known, s->count);
    return 0;
}

static int read_table(ent_time_series *s, ent_table *t, const ent_time_series_source *source,
                      ent_messages *m)
{
    if (ent_find_sample_columns(t, source->column, m) < 0 || choose_kind(s, t, source->kind, m) < 0)
        return -1;
    double *places = ent_alloc(t->count, sizeof *places);
    int status = 0;
    if (t->columns[ENT_TIMES] != ENT_NO_COLUMN && t->count > 1) {
        status = place_by_time(s, t, places, m);
    } else {
        place_by_line(t, places);
        if (isnan(s->rate_hz) && t->rows->count > 1)
            ent_warn(m, "%s: no column has times in seconds, so the rate is 1 Hz. Give --rate.",
                     t->path);
    }
    s->rate_hz = isnan(s->rate_hz) ? 1 : s->rate_hz;
    if (status == 0)
        status = take_values(s, t, places, m);
    free(places);
    return status;
}

int ent_time_series_read(ent_time_series *s, const ent_time_series_source *source, ent_messages *m)
{
    *s = (ent_time_series){.rate_hz = source->rate_hz};
    ent_text text = {0};
    ent_table t = {.path = source->path, .columns = ent_alloc(2, sizeof(size_t))};
    int status = ent_text_read_table(&text, source->path, "--series", &source->hints, m);
    if (status == 0)
        status = ent_rows_split(&t.all, &text, m);
    if (status == 0)
        status = read_table(s, &t, source, m);
    ent_table_free(&t);
    ent_text_free(&text);
    return status;
}
