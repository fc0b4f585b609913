/* What has to hold for any input, tried on seeded random ones. */
#include "dsp/random.h"
#include "tests/support/check.h"
#include "tests/support/trial.h"

#include <iconv.h>

#define NODES 7
#define MODEL "backend=model|coupling.start=aligned|"

static const char *const functions[] = {"tanh", "sin", "atan", "linear"};

typedef struct {
    double values[NODES], sigmas[NODES];
    double weights[NODES][NODES]; /* above the diagonal; 0 for no link */
    size_t order[NODES];          /* of the rows */
    const char *ids[NODES];
    double shift, factor;
} network;

static size_t below(ent_random *r, size_t count)
{
    return (size_t)(ent_random_bits(r) % count);
}

static network draw_network(ent_random *r)
{
    network n = {.ids = {"a", "b", "c", "d", "e", "f", "g"}, .factor = 1};
    for (size_t i = 0; i < NODES; i++) {
        n.order[i] = i;
        n.sigmas[i] = exp(ent_random_uniform(r, -0.5, 0.5));
        n.values[i] = n.sigmas[i] * ent_random_normal(r);
        for (size_t j = i + 1; j < NODES; j++)
            n.weights[i][j] = j == i + 1 || below(r, 2) == 0 ? ent_random_uniform(r, 0.5, 2) : 0;
    }
    return n;
}

static void relabel(network *n, ent_random *r)
{
    static const char *const ids[NODES] = {"10",   "9",   "=1+1",        "<b>x</b>",
                                           "`id`", "o'k", "K\303\274che"};
    for (size_t i = NODES; i-- > 0;) {
        const size_t other = below(r, i + 1);
        const size_t last = n->order[i];
        n->order[i] = n->order[other];
        n->order[other] = last;
        n->ids[n->order[i]] = ids[i];
    }
}

static trial run_network(const network *n, const char *overrides)
{
    FILE *readings = fopen("r.csv", "w");
    FILE *links = fopen("n.csv", "w");
    assert_true(readings && links);
    for (const size_t *i = n->order; i < n->order + NODES; i++) {
        (void)fprintf(readings, "%s,%.17g,%.17g\n", n->ids[*i],
                      n->shift + n->factor * n->values[*i], fabs(n->factor) * n->sigmas[*i]);
        for (size_t j = 0; j < NODES; j++)
            if (n->weights[*i][j] > 0)
                (void)fprintf(links, "%s,%s,%.17g\n", n->ids[j], n->ids[*i], n->weights[*i][j]);
    }
    assert_true(fclose(readings) == 0 && fclose(links) == 0);
    put_file("s.yaml", "{sensors: {readings: r.csv}, network: {edges: n.csv}}");
    return run_trial("s.yaml", overrides);
}

static double estimate_of(const trial *t, const network *n, size_t i)
{
    return (t->run.estimates[ent_sensors_find(&t->in.e.problem.sensors, n->ids[i])] - n->shift) /
           n->factor;
}

TEST(the_weighted_sum_of_the_rates_is_conserved)
{
    for (uint64_t seed = 0; seed < 40; seed++) {
        ent_random r = ent_random_stream(seed, "conserved", 0);
        const network n = draw_network(&r);
        /* From far below the critical gain to far above it, and also with delays. */
        char *overrides = ent_format("backend=model|duration=2|seed=%d|coupling.function=%s|"
                                     "coupling.gain=%g|coupling.delay_ms=%d",
                                     (int)seed, functions[seed % 4],
                                     exp(ent_random_uniform(&r, -3, 1.5)), seed % 5 == 0 ? 5 : 0);
        trial t = run_network(&n, overrides);
        const ent_trace *trace = &t.run.trace;
        double moved = 0;
        for (size_t instant = 0; instant < trace->count; instant++) {
            double sum = 0;
            for (size_t i = 0; i < NODES; i++) {
                const double change = trace->rates_rad_s[instant * NODES + i] - n.values[i];
                sum += change / (n.sigmas[i] * n.sigmas[i]);
                moved = fmax(moved, fabs(change));
            }
            assert_near(sum, 0, 1e-9);
        }
        assert_between(moved, 0.01, 1e3);
        end_trial(&t);
        free(overrides);
    }
}

/* Runs are compared in mid-transient, while the nodes still differ. */
TEST(relabelling_shifting_and_scaling_change_nothing_else)
{
    for (uint64_t seed = 0; seed < 24; seed++) {
        ent_random r = ent_random_stream(seed, "alike", 0);
        const network first = draw_network(&r);
        network second = first;
        relabel(&second, &r);
        second.factor = (seed % 3 == 0 ? -1 : 1) * pow(10, ent_random_uniform(&r, -6, 6));
        second.shift = second.factor * ent_random_uniform(&r, -1e4, 1e4);
        trial runs[2];
        for (size_t k = 0; k < 2; k++) {
            const network *n = k ? &second : &first;
            char *overrides = ent_format(
                MODEL "duration=0.3|coupling.tolerance=1e-9|coupling.function=%s|coupling.gain=%."
                      "17g|coupling.scale=%.17g|coupling.offset=%.17g",
                functions[seed % 4], 1 / (n->factor * n->factor), 1 / fabs(n->factor), n->shift);
            runs[k] = run_network(n, overrides);
            free(overrides);
        }
        double spread = 0;
        for (size_t i = 0; i < NODES; i++) {
            assert_near(estimate_of(&runs[1], &second, i), estimate_of(&runs[0], &first, i), 1e-6);
            spread =
                fmax(spread, fabs(estimate_of(&runs[0], &first, i) - runs[0].run.estimates[0]));
        }
        assert_between(spread, 0.01, 10);
        const ent_theory *theories[] = {&runs[0].run.plan.theory, &runs[1].run.plan.theory};
        assert_near(theories[1]->lambda2, theories[0]->lambda2, 1e-8);
        assert_near(theories[1]->gain_critical * second.factor * second.factor,
                    theories[0]->gain_critical, 1e-7);
        end_trial(&runs[0]);
        end_trial(&runs[1]);
    }
}

TEST(automatic_settings_follow_any_labels_and_units)
{
    for (uint64_t seed = 0; seed < 12 + seed_count(); seed++) {
        const bool is_model = seed < 12;
        ent_random r = ent_random_stream(seed, "automatic", 0);
        network n = draw_network(&r);
        double sum = 0;
        double precision = 0;
        for (size_t i = 0; i < NODES; i++) {
            sum += n.values[i] / (n.sigmas[i] * n.sigmas[i]);
            precision += 1 / (n.sigmas[i] * n.sigmas[i]);
        }
        relabel(&n, &r);
        n.factor = pow(10, ent_random_uniform(&r, -9, 9));
        n.shift = n.factor * ent_random_uniform(&r, -1e5, 1e5);
        trial t = run_network(&n, is_model ? "backend=model" : NULL);
        assert_int_equal(t.run.status, ENT_RUN_LOCKED);
        for (size_t i = 0; i < NODES; i++)
            assert_near(estimate_of(&t, &n, i), sum / precision,
                        (is_model ? 1e-6 : 0.02) / sqrt(precision));
        end_trial(&t);
    }
}

TEST(a_one_way_link_runs_from_sender_to_listener)
{
    put_file("r.csv", "sender,1\nlistener,2\n");
    put_file("n.csv", "from,to\nsender,listener\n");
    put_file("s.yaml", "{sensors: {readings: r.csv}, network: {edges: n.csv, directed: true}}");
    trial t = run_trial("s.yaml", "backend=model");
    assert_near(t.run.estimates[0], 1, 1e-12);
    assert_near(t.run.estimates[1], 1, 1e-6);
    assert_contains(warning_with(&t.in.m, "one-way"), "'sender' -> 'listener'");
    end_trial(&t);
}

/* One way of saving a table, each part drawn by itself. */
typedef struct {
    const char *separator, *quote, *line_end, *above, *encoding;
    char mark;
    bool has_header, has_note;
    size_t first_column;
} style;

#define ONE_OF(r, ...)                                                                             \
    ((const char *[]){__VA_ARGS__})[below(r, ENT_COUNT(((const char *[]){__VA_ARGS__})))]

static style draw_style(ent_random *r)
{
    style s = {.separator = ONE_OF(r, ",", ", ", ";", "\t", "   ", "|")};
    s.mark = below(r, 2) == 0 ? '.' : ',';
    s.quote = ONE_OF(r, "", "\"");
    s.quote = s.mark == *s.separator ? "\"" : s.quote;
    s.line_end = ONE_OF(r, "\n", "\r\n", "\r");
    s.has_header = below(r, 4) > 0;
    s.above = ONE_OF(r, "", "# logged; by hand, twice", "Readings of May, lab 2");
    s.above = s.has_header || *s.above == '#' ? s.above : "";
    s.encoding = ONE_OF(r, "UTF-8", "UTF-16", "UTF-16BE", "UTF-16LE", "WINDOWS-1252");
    s.has_note = s.has_header && below(r, 2) == 0;
    s.first_column = s.has_header ? below(r, 3) : 0;
    return s;
}

static void write_row(FILE *out, const style *s, const char *const *cells, const char *note)
{
    for (size_t c = 0; c < 3; c++)
        (void)fprintf(out, "%s%s%s%s", c > 0 ? s->separator : "", s->quote,
                      cells[(c + s->first_column) % 3], s->quote);
    (void)fprintf(out, "%s%s%s", s->has_note ? s->separator : "", s->has_note ? note : "",
                  s->line_end);
}

static void save_in_style(const network *n, const style *s, ent_random *r)
{
    ent_bytes text = {0};
    FILE *out = open_memstream(&text.data, &text.size);
    (void)fprintf(out, "%s%s", s->above, s->line_end);
    const char *names[3] = {ONE_OF(r, "node", "ID", "Mote")};
    names[1] = ONE_OF(r, "value", "Reading");
    names[2] = ONE_OF(r, "SIGMA", "std");
    if (s->has_header)
        write_row(out, s, names, "note");
    for (size_t i = 0; i < NODES; i++) {
        char *numbers[] = {ent_format("%.16e", n->values[i]), ent_format("%.17f", n->sigmas[i])};
        *strchr(numbers[0], '.') = *strchr(numbers[1], '.') = s->mark;
        write_row(out, s, (const char *[]){n->ids[i], numbers[0], numbers[1]}, "ok");
        (void)fputs(below(r, 5) == 0 ? s->line_end : "", out);
        free(numbers[0]);
        free(numbers[1]);
    }
    assert_int_equal(fclose(out), 0);
    char bytes[4096];
    char *from = text.data;
    char *to = bytes;
    iconv_t converter = iconv_open(s->encoding, "UTF-8");
    assert_int_equal(iconv(converter, &from, &text.size, &to, &(size_t){sizeof bytes}), 0);
    iconv_close(converter);
    (void)remove("r.csv");
    assert_int_equal(ent_write_file("r.csv", bytes, (size_t)(to - bytes)), 0);
    free(text.data);
}

TEST(every_table_dialect_reads_the_same)
{
    put_file("s.yaml", "sensors: {readings: r.csv}");
    for (uint64_t seed = 0; seed < 600; seed++) {
        ent_random r = ent_random_stream(seed, "saved", 0);
        network n = draw_network(&r);
        relabel(&n, &r);
        const style s = draw_style(&r);
        save_in_style(&n, &s, &r);
        loaded l = load_file("s.yaml", NULL);
        /* With no header, blanks and decimal commas can look like a CSV file. */
        if (l.status < 0 && strstr(l.m.error, "tables.decimal") && !s.has_header && s.mark == ',') {
            unload(&l);
            l = load_file("s.yaml", "tables.decimal=comma");
        }
        if (l.status < 0)
            fail_msg("seed %d: %s", (int)seed, l.m.error);
        assert_int_equal(l.e.problem.sensors.count, NODES);
        for (size_t i = 0; i < NODES; i++) {
            assert_string_equal(l.e.problem.sensors.items[i].id, n.ids[i]);
            assert_near(l.e.problem.sensors.items[i].value[0], n.values[i], 1e-14);
            assert_near(l.e.problem.sensors.items[i].precision[0] * n.sigmas[i] * n.sigmas[i], 1,
                        1e-14);
        }
        unload(&l);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_weighted_sum_of_the_rates_is_conserved),
        cmocka_unit_test(relabelling_shifting_and_scaling_change_nothing_else),
        cmocka_unit_test(automatic_settings_follow_any_labels_and_units),
        cmocka_unit_test(a_one_way_link_runs_from_sender_to_listener),
        cmocka_unit_test(every_table_dialect_reads_the_same),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
