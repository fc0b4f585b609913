/* What each command prints on the terminal. */
#include "hil/report/views.h"

#include <stdlib.h>
#include <string.h>

#define WIDEST_PADDED 24 /* a longer name pushes its own row aside, and no other */
#define MAX_COLUMNS 12
#define MAX_MATRIX_NODES 10

/* In each list, facts that share a label are alternatives: the first with its values is printed. */
static const ent_fact setting_facts[] = {
    {"network", "{?access=shared}{?is_one_node}this node, and any others that it hears"},
    {"network",
     "{node_count:#node}, {link_count:#link}[{?links=matched}, weights matched to the sigmas]"},
    {"model", "{?is_state_consensus}average consensus (23), seed {seed}"},
    {"model", "{!radio}the equation alone, with no radios, seed {seed}"},
    {"radios", "{?radio.is_hardware}through libiio, {radio.carrier_hz*1e-6:.6g} MHz, "
               "{radio.rate_hz*1e-6:.6g} MS/s, TX gain {radio.tx_gain_db:.6g} dB"},
    {"radios", "simulated, {radio.profile}, {radio.carrier_hz*1e-6:.6g} MHz, "
               "{radio.rate_hz*1e-6:.6g} MS/s, seed {seed}"},
    {"access", "{?access=shared}one shared band of {bandwidth_hz*1e-3:.0f} kHz, in which each node "
               "works alone"},
    {"coupling",
     "{?access=shared}sin, gain {gain:.6g}, scale {scale:.4g} rad/s per unit, offset {offset}"},
    {"coupling", "{function}, gain {gain:.6g}, scale {scale} rad/s per unit, offset {offset}"},
    {"on the air", "f is within {f_error_percent:.1f}% for |x| up to "
                   "{on_air.match_range_rad:.3g}, and repeats every {on_air.period_rad:.3g}"},
    {"{central_name}",
     "{ml:sigma}, sigma {ml_sigma:sigma} (centralized: computed from all readings)"},
    {"{central_name}", "not known to one node; sigma {ml_sigma:sigma}"},
    {"{central_name}", "{?access=shared}not known to one node"},
    {"bins from", "{bins}"},
    {"approximate", "{approximation.error:.3g} from the true {approximation.exact}; at "
                    "sharpness {approximation.sharpness:.6g}, never over "
                    "{approximation.bound:.3g} in size"},
    {0},
};

static const ent_fact theory_facts[] = {
    {"links", "{?context.uses_measured_links}a run measures their strengths; these figures take "
              "them as equal"},
    {"connectivity", "lambda2 = {lambda2:.4g}; the greater it is, the less gain is needed"},
    {"lock needs", "gain over {gain_critical:.4g}[{!context.is_critical_exact}, perhaps more] (the "
                   "paper's bounds: {gain_lower:.4g} to {gain_upper:.4g})"},
    {"lock needs", "an unknown gain, since links are not alike both ways"},
    {"new readings",
     "{!context.oscillates}if this gain and scale were kept, the chance of no lock is at most "
     "{no_lock_probability:.2g}"},
    {"", "{!context.oscillates}{?no_lock_probability}(the paper's loose bound (22): not about this "
         "run; near 1, it says nothing)"},
    {"stable for", "{?loop_delay_s}gain under {gain_stable:.4g}, if the loop delay is "
                   "{loop_delay_s*1e3:.3g} ms"},
    {"stable for", "gain under {gain_stable:.4g}, at this time step"},
    {"stable for", "any gain"},
    {"slots", "{slot_count}, each with a beat of {context.beat_hz:.0f} Hz"},
    {"expected", "{?context.oscillates}oscillation, since the gain is over the stable one"},
    {"expected",
     "[locked in about {expected_lock_time_s:.2g} s, and ]settled in {settle_time_s:.2g} s"},
    {"expected", "clusters, not one estimate"},
    {"settles on", "{?context.is_biased}{!context.radio}{expected_estimate:sigma}"},
    {0},
};

static const ent_fact shared_band_facts[] = {
    {"nodes", "each sets its own RX gain and power, and decides its own lock and average"},
    {"expected",
     "about {expected_air_time_s:.0f} s of air with duration: auto; more over several hops"},
    {0},
};

static const ent_fact duration_facts[] = {
    {"duration", "{duration_s:.6g} s"},
    {"duration", "{?access=shared}until every node is precise, and up to {lock_timeout_s:.0f} s"},
    {"duration", "{!radio}until the estimates are steady, and up to {lock_timeout_s:.2g} s"},
    {"duration",
     "up to {lock_timeout_s:.0f} s to lock, then up to {max_average_s:.0f} s of averaging"},
    {0},
};

static const ent_fact outcome_facts[] = {
    {"status", "{status}[{?status=locked} after {lock_time_s:.3g} s][{?average_time_s}, "
               "averaged for {average_time_s:.3g} s]"},
    {"worst error", "{!clusters}{error_sigma:.2r} sigma from the centralized estimate"},
    {"prediction", "met within {prediction_error:.1e} of the readings' range"},
    {0},
};

static const ent_fact ending_facts[] = {
    {"streams", "{streaming_radios:#radio}, blocks of {block} samples[, loop delay "
                "{loop_delay_s*1e3:.0f} ms]"},
    {"slips", "{?counts_slips}{slips} (breaks in a sample stream)[{!access=shared}, with "
              "{left_out_time_s:.2f} s left out]"},
    {"time", "{!radio}{loop_time_s:.3g} s, computed in {wall_time_s:.2f} s"},
    {"time", "{air_time_s:.2f} s on the air, [{!access=shared}calibration included, ]"
             "[{!radio.is_hardware}computed ]in {wall_time_s:.2f} s"},
    {"run folder", "{folder}"},
    {0},
};

static const ent_fact survey_facts[] = {
    {"clocks", "are given as they were at {clock_time_s:.2f} s"},
    {"asymmetry",
     "up to {context.asymmetry_db:.2f} dB between a link's directions, which link AGC removes"},
    {"measured f",
     "within {function.error*100:.2f}% of the ideal for |x| up to {function.range_rad:.3g}"},
    {0},
};

static const ent_fact next_facts[] = {
    {"next", "{?has_radio_each}copy it to every host, and on each: entrain node "
             "FOLDER/scenario.yaml --id ID"},
    {"next", "entrain run FOLDER/scenario.yaml; entrain node would need a Pluto for each node"},
    {0},
};

static const ent_table_column prediction_columns[] = {
    {"average/s", "{average_s:.6g}", NULL},
    {"error", "{error_sigma:.2g}", NULL},
    {"from noise", "{noise_sigma:.2g}", NULL},
    {"from bias", "{bias_sigma:.2g}", NULL},
    {0},
};

static const ent_table_column replay_columns[] = {
    {"node", "{id}", NULL},
    {"blocks", "{blocks:.0f}", NULL},
    {"estimate", "[{estimate:.10g}][{!is_averaged}not averaged]", NULL},
    {"uncertainty", "{uncertainty:.3g}", NULL},
    {"state", "{state}", NULL},
    {"largest difference in a coupling term", "{coupling_difference:.1e}", NULL},
    {0},
};

bool ent_print_line(const char *template, const json_t *document)
{
    ent_strbuf line = {0};
    const bool has_values = ent_fill(&line, template, document);
    ent_print_plain(stdout, line.text);
    (void)fputs(has_values ? "\n" : "", stdout);
    free(line.text);
    return has_values;
}

static void print_facts(const ent_fact *facts, const json_t *document)
{
    for (const ent_fact *printed = NULL; facts->label; facts++) {
        const ent_phrase label = ent_filled(facts->label, document, "");
        const ent_phrase line = ent_phrase_of("%-12s %s", label.text, facts->value);
        if (!(printed && strcmp(printed->label, facts->label) == 0) &&
            ent_print_line(line.text, document))
            printed = facts;
    }
}

/* Prints the headings for a NULL row. Numbers, which have a format, are aligned on the right. */
static void print_row(const ent_table_column *columns, const int *widths, const json_t *first,
                      const json_t *row)
{
    int spaces = 0; /* owed before the next cell, so that no line ends in them */
    for (size_t c = 0; columns[c].label; c++) {
        if (widths[c] == 0)
            continue;
        const ent_phrase cell =
            row ? ent_filled(columns[c].value, row, "-") : ent_filled(columns[c].label, first, "");
        const int padding = (int)fmax(0, widths[c] - ent_shown_width(cell.text));
        const bool is_number = strchr(columns[c].value, ':');
        (void)printf("%*s", *cell.text ? spaces + (is_number ? padding : 0) : 0, "");
        ent_print_plain(stdout, cell.text);
        spaces = 2 + (is_number ? 0 : padding);
    }
    (void)putchar('\n');
}

/* Followed by how many rows were left out, the columns' notes, and a blank line. Prints nothing
 * for no rows. */
static void print_table(const ent_table_column *columns, const json_t *rows, size_t more,
                        const char *where)
{
    const size_t count = json_array_size(rows);
    const json_t *first = json_array_get(rows, 0);
    if (!first)
        return;
    int widths[MAX_COLUMNS] = {0};
    for (size_t c = 0; columns[c].label; c++) {
        const int cells = ent_column_width(&columns[c], rows, count);
        const int heading = ent_shown_width(ent_filled(columns[c].label, first, "").text);
        if (cells > 0)
            widths[c] = (int)fmax(heading, c == 0 ? fmin(cells, WIDEST_PADDED) : cells);
    }
    print_row(columns, widths, first, NULL);
    for (size_t k = 0; k < count; k++)
        print_row(columns, widths, first, json_array_get(rows, k));
    if (more > 0)
        (void)printf("... and %zu more, %s\n", more, where);
    for (size_t c = 0; columns[c].label; c++)
        if (widths[c] > 0 && columns[c].note)
            (void)printf("  %.*s: %s\n", (int)strcspn(columns[c].label, "/"), columns[c].label,
                         columns[c].note);
    (void)putchar('\n');
}

/* Returns the document's context. */
static json_t *print_setting(const json_t *document)
{
    json_t *context = json_object_get(document, "context");
    print_facts(setting_facts, context);
    return context;
}

static void print_clusters(const json_t *document)
{
    json_t *rows = ent_cluster_rows(document, ENT_MAX_ROWS / 2);
    print_table(ent_cluster_columns, rows,
                ent_count_at(document, "clusters") - json_array_size(rows),
                "none larger, in the JSON");
    json_decref(rows);
}

static void print_central_aids(const json_t *document)
{
    const json_t *aids = json_object_get(document, "central_aids");
    (void)fputs(json_array_size(aids) > 0 ? "central aids" : "central aids none", stdout);
    for (size_t k = 0; k < json_array_size(aids); k++)
        (void)printf("%s %s",
                     k == 0       ? ""
                     : k % 3 == 0 ? ",\n            "
                                  : ",",
                     json_string_value(json_array_get(aids, k)));
    (void)putchar('\n');
}

void ent_print_check(json_t *document)
{
    const json_t *context = print_setting(document);
    print_facts(ent_holds(document, "access=shared") ? shared_band_facts : theory_facts, document);
    print_clusters(document);
    print_facts(duration_facts, context);
    print_central_aids(document);
}

void ent_print_run(json_t *document)
{
    const json_t *context = print_setting(document);
    (void)putchar('\n');
    print_table(ent_node_columns, json_object_get(context, "rows"),
                ent_count_at(context, "nodes_left_out"), "none worse, in summary.json");
    print_clusters(document);
    print_facts(outcome_facts, document);
    print_central_aids(document);
    print_facts(ending_facts, context);
}

/* The gain from one node to another, or a node's echo, with the uncertainty of its last digit. */
static ent_phrase gain_between(const json_t *calibration, const json_t *from, const json_t *to)
{
    const json_t *link;
    for (size_t k = 0; (link = json_array_get(json_object_get(calibration, "links"), k)); k++)
        if (json_equal(json_object_get(link, "from_node"), json_object_get(from, "node")) &&
            json_equal(json_object_get(link, "to_node"), json_object_get(to, "node")))
            return ent_filled("{gain_db:.3f}({gain_uncertainty_db*1e3:min1})", link, "-");
    return ent_filled("{echo_db:.3f}({echo_uncertainty_db*1e3:min1})", from == to ? to : NULL, "-");
}

static void print_gain_matrix(const json_t *calibration, const json_t *radios)
{
    (void)puts("each link's gain in dB, against a link of weight 1. A row is a listener, the "
               "columns are\nthe senders in the same order, and the diagonal is the echo");
    const int width = ent_column_width(ent_radio_columns, radios, MAX_MATRIX_NODES);
    const json_t *to;
    for (size_t i = 0; (to = json_array_get(radios, i)); i++) {
        ent_print_padded(stdout, ent_text_at(to, "node"), (int)fmin(width, WIDEST_PADDED));
        for (size_t j = 0; j < json_array_size(radios); j++)
            (void)printf("  %12s", gain_between(calibration, json_array_get(radios, j), to).text);
        (void)putchar('\n');
    }
    (void)putchar('\n');
}

void ent_print_calibration(json_t *document)
{
    json_t *context = print_setting(document);
    const json_t *radios = json_object_get(document, "radios");
    ent_print_line("duration     {plan.duration_s:.6g} s", document);
    (void)putchar('\n');
    print_table(ent_radio_columns, radios, 0, "");
    if (json_object_get(document, "clock_time_s")) {
        print_table(ent_survey_columns, radios, 0, "");
        if (json_array_size(radios) <= MAX_MATRIX_NODES)
            print_gain_matrix(document, radios);
    }
    ent_put_real(context, "asymmetry_db",
                 ent_span_at(json_object_get(document, "links"), "asymmetry_db").max);
    print_facts(survey_facts, document);
    print_facts(ending_facts, context);
    print_facts(next_facts, context);
}

void ent_print_balances(json_t *document)
{
    print_table(ent_balance_columns, json_object_get(document, "radios"), 0, "");
    print_facts(ending_facts, json_object_get(document, "context"));
    (void)puts("next         give its calibration.json to run or node, as radio.calibrate");
}

void ent_print_noise(json_t *document)
{
    const json_t *context = print_setting(document);
    (void)putchar('\n');
    ent_annotate_noise(document);
    json_t *rows = ent_noise_rows(document, ENT_MAX_ROWS);
    print_table(ent_noise_columns, rows, ent_count_at(document, "nodes") - json_array_size(rows),
                "none noisier, in noise.json");
    json_decref(rows);
    ent_print_line("correlation between [{!correlation}the first ]nodes, with the loop open: up to "
                   "{max_correlation:.3f}",
                   document);
    ent_print_line("{!network}Allan deviations of the noisiest, {noisiest.name}, with the loop "
                   "open, in rad/s:",
                   document);
    ent_print_line("{?network.allan}Allan deviations of the network's common rate, in rad/s:",
                   document);
    print_table(ent_allan_columns,
                ent_json_at(document, ent_holds(document, "network.allan") ? "network.allan"
                                                                           : "noisiest.allan"),
                0, "");
    ent_print_line("{?prediction}a run's predicted rms distance from the ML estimate, in sigma:",
                   document);
    print_table(prediction_columns, json_object_get(document, "prediction"), 0, "");
    ent_print_line("status       {status}", document);
    print_facts(ending_facts, context);
}

void ent_print_series(json_t *document)
{
    ent_annotate_noise(document);
    ent_print_line("series       {samples} [{?kind=phase}phases][{!kind=phase}frequencies] at "
                   "{rate_hz:.6g} Hz",
                   document);
    ent_print_line("frequency    mean {mean:.12g}[, standard deviation {rms:.5g}]", document);
    (void)putchar('\n');
    print_table(ent_allan_columns, json_object_get(document, "allan"), 0, "");
}

void ent_print_sweep(json_t *document)
{
    ent_annotate_sweep(document);
    print_table(ent_sweep_columns, json_object_get(document, "points"), 0, "");
    ent_print_line("[{?context.is_saved}sweep.csv is][{!context.is_saved}not saved] in "
                   "{folder}[{?context.has_page}, with report.html]",
                   document);
}

void ent_print_replay(json_t *document)
{
    const json_t *nodes = json_object_get(document, "nodes");
    json_t *node;
    for (size_t i = 0; (node = json_array_get(nodes, i)); i++)
        ent_put_flag(node, "is_averaged", !isnan(ent_real_at(node, "estimate.0")));
    print_table(replay_columns, nodes, 0, "");
    ent_print_line("status  {status}", document);
}
