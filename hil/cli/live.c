/* Progress on standard error: a table redrawn in place on a terminal, or a line now and then in a
 * log. */
#include "hil/cli/commands.h"

#include <gsl/gsl_statistics.h>
#include <inttypes.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#define REDRAW_S 0.1
#define LOG_LINE_S 5.0
#define MAX_NODES 40
#define LOGGED_NODES 8
#define OTHER_LINES 4
#define WIDEST_ID 16
#define GAUGE_CELLS 7 /* to either side, each half a decade, from a hundredth of sigma */

#define GREEN "32"
#define YELLOW "33"
#define RED "31"
#define DIM "2"

static struct {
    bool redraws, logs, has_colour;
    int lines; /* that are on the terminal now */
    double shown_at_s;
    const char *stage; /* that was last shown */
} screen;

typedef struct {
    FILE *out;
    const ent_result *run;
    ent_answer answer;
    int id_width, digits;
    double median; /* of the estimates that are shown */
} view;

void ent_console_open(const ent_options *o)
{
    const char *kind = getenv("TERM");
    const char *no_colour = getenv("NO_COLOR");
    const bool is_terminal = isatty(STDERR_FILENO);
    screen.redraws = !o->has[ENT_FLAG_QUIET] && is_terminal && !(kind && strcmp(kind, "dumb") == 0);
    /* A script that asks for JSON may take anything on standard error for a warning. */
    screen.logs = !o->has[ENT_FLAG_QUIET] && (is_terminal || !o->has[ENT_FLAG_JSON]);
    screen.has_colour = screen.redraws && !(no_colour && *no_colour);
}

/* In one write, so that nothing flickers. With wrapping off, a line is a row at any width. */
static void redraw(const char *text)
{
    const ent_phrase up =
        screen.lines > 1 ? ent_phrase_of("\033[%dA", screen.lines - 1) : (ent_phrase){""};
    char *frame = ent_format("\r%s\033[J\033[?7l%s\033[?7h", up.text, text);
    (void)fputs(frame, stderr);
    free(frame);
    for (screen.lines = *text != '\0'; *text; text++)
        screen.lines += *text == '\n';
}

void ent_clear_progress(void)
{
    if (screen.lines > 0)
        redraw("");
}

static void paint(const view *v, const char *colour, int width, const char *text)
{
    if (screen.has_colour)
        (void)fprintf(v->out, "\033[%sm%-*s\033[0m", colour, width, text);
    else
        (void)fprintf(v->out, "%-*s", width, text);
}

static size_t room_for_nodes(void)
{
    struct winsize size = {0};
    if (!screen.redraws)
        return LOGGED_NODES;
    if (ioctl(STDERR_FILENO, TIOCGWINSZ, &size) != 0 || size.ws_row == 0)
        size.ws_row = 24;
    return (size_t)fmin(MAX_NODES, fmax(0, size.ws_row - OTHER_LINES));
}

/* A mark at the node's distance from the median. The marks draw together as the nodes lock. */
static void print_gauge(const view *v, const char *colour, double apart_sigma)
{
    char cells[] = ".......|.......";
    const double steps = fmin(GAUGE_CELLS, fmax(0, ceil(2 * log10(fabs(apart_sigma) / 0.01))));
    if (!isnan(apart_sigma))
        cells[GAUGE_CELLS + (int)copysign(steps, apart_sigma)] = 'o';
    paint(v, colour, (int)sizeof cells, cells);
}

/* The echo and the weakest link in dB, how many neighbours are heard, and the slips. */
static void print_levels(const view *v, size_t i)
{
    const ent_node *node = v->run->testbed.nodes[i];
    const size_t links = ent_node_get_config(node)->neighbour_count;
    size_t heard = 0;
    double weakest = (double)NAN;
    for (size_t j = 0; j < links; j++) {
        heard += ent_node_hears(node, 0, j);
        weakest = fmin(weakest, cabs(ent_node_link(node, 0, j)));
    }
    const double levels[] = {ent_node_echo_level(node), weakest};
    for (size_t k = 0; k < ENT_COUNT(levels); k++)
        (void)fprintf(v->out, " %7s",
                      levels[k] > 0 ? ent_phrase_of("%.1f", 10 * log10(levels[k])).text : "-");
    const uint64_t slips = ent_stream_slips(v->run->testbed.stream, i);
    paint(v, heard < links ? RED : DIM, 0, ent_phrase_of(" %3zu/%-3zu", heard, links).text);
    paint(v, slips > 0 ? YELLOW : DIM, 0, ent_phrase_of("%5" PRIu64, slips).text);
}

/* The power factor in dB, the RX gain, the neighbours, and the slips that the node has found. */
static void print_shared_levels(const view *v, const ent_shared_status *s)
{
    (void)fprintf(v->out, " %8s %7.0f %6s",
                  s->power > 0 ? ent_phrase_of("%.1f", 10 * log10(s->power)).text : "-",
                  s->rx_gain_db,
                  isfinite(s->neighbours) ? ent_phrase_of("%.1f", s->neighbours).text : "-");
    paint(v, s->slips > 0 ? YELLOW : DIM, 0, ent_phrase_of("%7zu", s->slips).text);
}

static const char *levels_heading(const ent_testbed *t)
{
    if (t->shared_nodes)
        return " power/dB   RX/dB  heard  slips";
    return t->nodes ? " echo/dB link/dB  heard  slips" : "";
}

static void print_node(const view *v, size_t i, double estimate, bool is_locked)
{
    const ent_result *run = v->run;
    const bool is_dropped = run->timeline.events && run->timeline.is_off[i];
    const bool is_holding =
        run->testbed.nodes && ent_node_get_state(run->testbed.nodes[i])->is_holding;
    const char *word = is_locked ? "locked" : "settling";
    const char *colour = is_locked ? GREEN : YELLOW;
    const ent_shared_status *own =
        run->testbed.shared_nodes ? ent_shared_node_status(run->testbed.shared_nodes[i]) : NULL;
    if (own) {
        word = ent_shared_state_name(own->state);
        colour = own->state == ENT_SHARED_LOCKED ? GREEN : YELLOW;
    }
    if (is_dropped || is_holding) {
        word = is_dropped ? "dropped" : "holdover";
        colour = RED;
    }
    (void)fputc('\n', v->out);
    ent_print_padded(v->out, v->answer.sensors->items[run->first_node + i].id, v->id_width);
    (void)fprintf(v->out, " %*s  ", v->digits + 4,
                  isfinite(estimate) ? ent_phrase_of("%#.*g", v->digits, estimate).text : "-");
    print_gauge(v, colour, (estimate - v->median) / v->answer.sigma.at[0]);
    paint(v, colour, 8, word);
    if (run->testbed.nodes)
        print_levels(v, i);
    if (own)
        print_shared_levels(v, own);
}

/* Of a vector, only the first component is shown. */
static void print_nodes(FILE *out, const ent_result *run, bool is_locked)
{
    view v = {out, run, ent_answer_of(run->plan.problem, run), .id_width = (int)strlen("node")};
    const size_t shown = (size_t)fmin((double)run->node_count, (double)room_for_nodes());
    double estimates[MAX_NODES];
    double finite[MAX_NODES];
    size_t known = 0;
    for (size_t i = 0; i < shown; i++) {
        estimates[i] = ent_answer_at(&v.answer, ent_result_present(run, i).at, 0).at[0];
        if (isfinite(estimates[i]))
            finite[known++] = estimates[i];
        const int width = ent_shown_width(v.answer.sensors->items[run->first_node + i].id);
        v.id_width = (int)fmin(WIDEST_ID, fmax(v.id_width, width));
    }
    v.median = known > 0 ? gsl_stats_median(finite, 1, known) : (double)NAN;
    v.digits = (int)fmin(12, 4 + fmax(1, log10(fabs(v.median) / v.answer.sigma.at[0])));
    const ent_phrase heading =
        ent_phrase_of("%-*s %*s  from the median state   %s", v.id_width, "node", v.digits + 4,
                      v.answer.size > 1 ? "first" : "estimate", levels_heading(&run->testbed));
    (void)fputc('\n', out);
    paint(&v, DIM, 0, heading.text);
    for (size_t i = 0; i < shown; i++)
        print_node(&v, i, estimates[i], is_locked);
    if (shown < run->node_count)
        (void)fprintf(out, "\nand %zu more nodes", run->node_count - shown);
}

void ent_show_live(const ent_progress *progress, const ent_result *run)
{
    const double since_s = progress->wall_time_s - screen.shown_at_s;
    const bool is_new_stage = run && progress->stage != screen.stage;
    const bool is_due = screen.redraws ? screen.lines == 0 || since_s >= REDRAW_S || since_s < 0
                                       : screen.logs && (is_new_stage || since_s >= LOG_LINE_S);
    if (!is_due)
        return;
    screen.shown_at_s = progress->wall_time_s;
    screen.stage = progress->stage;
    ent_bytes text = {0};
    FILE *out = ent_checked(open_memstream(&text.data, &text.size));
    if (isnan(progress->air_time_s))
        (void)fprintf(out, "%6.0f s: %s", progress->wall_time_s, progress->stage);
    else
        (void)fprintf(out, "%6.2f s of air: %s", progress->air_time_s, progress->stage);
    if (!isnan(progress->disagreement_sigma))
        (void)fprintf(out, ", nodes within %.3g sigma", progress->disagreement_sigma);
    if (run && run->slips > 0)
        (void)fprintf(out, ", %s", ent_counted(run->slips, "slip").text);
    /* In a log, the nodes are listed only when a stage takes a while. */
    if (run && run->now.source && (screen.redraws || !is_new_stage))
        print_nodes(out, run, run->lock.is_locked || strcmp(progress->stage, "locked") == 0);
    (void)fclose(out);
    if (screen.redraws)
        redraw(text.data);
    else
        (void)fprintf(stderr, "%s\n", text.data);
    free(text.data);
}
