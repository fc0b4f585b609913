#include "hil/cli/live.h"

#include "hil/report/answer.h"

#include <gsl/gsl_statistics.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#define MAX_NODES 40
#define PLAIN_NODES 8
#define OTHER_LINES 4
#define WIDEST_ID 16
#define GAUGE_REACH 7 /* cells to either side, each half a decade from a hundredth of sigma */
#define GREEN "32"
#define YELLOW "33"
#define RED "31"
#define DIM "2"

typedef struct {
    FILE *out;
    bool has_colour;
    const ent_result *run;
    ent_answer answer;
    size_t shown;
    int id_width, digits;
    ent_vector estimates[MAX_NODES];
    double middle; /* of their first components */
} view;

static void paint(const view *v, const char *colour, int width, const char *text)
{
    if (v->has_colour)
        (void)fprintf(v->out, "\033[%sm%-*s\033[0m", colour, width, text);
    else
        (void)fprintf(v->out, "%-*s", width, text);
}

static size_t room_for_nodes(const ent_console *c)
{
    struct winsize size = {0};
    if (!c->shows_progress)
        return PLAIN_NODES;
    if (ioctl(STDERR_FILENO, TIOCGWINSZ, &size) != 0 || size.ws_row == 0)
        size.ws_row = 24;
    return (size_t)fmin(MAX_NODES, fmax(0, size.ws_row - OTHER_LINES));
}

static void gather(view *v, const ent_experiment *e, size_t room)
{
    const ent_result *run = v->run;
    double firsts[MAX_NODES];
    size_t known = 0;
    v->answer = ent_answer_of(e, run);
    v->shown = run->node_count < room ? run->node_count : room;
    v->id_width = (int)strlen("node");
    for (size_t i = 0; i < v->shown; i++) {
        const ent_vector present = ent_result_present(run, i);
        v->estimates[i] = ent_answer_at(&v->answer, present.at, 0);
        if (isfinite(v->estimates[i].at[0]))
            firsts[known++] = v->estimates[i].at[0];
        v->id_width = (int)fmin(
            WIDEST_ID,
            fmax(v->id_width, ent_shown_width(e->problem.sensors.items[run->first_node + i].id)));
    }
    v->middle = known > 0 ? gsl_stats_median(firsts, 1, known) : (double)NAN;
    v->digits = (int)fmin(12, 4 + fmax(1, log10(fabs(v->middle) / v->answer.sigma.at[0])));
}

/* The nodes' marks draw together as they lock. */
static void print_gauge(const view *v, const char *colour, double apart_sigma)
{
    char cells[2 * GAUGE_REACH + 2] = "";
    memset(cells, '.', sizeof cells - 1);
    cells[GAUGE_REACH] = '|';
    const double steps = fmin(GAUGE_REACH, fmax(0, ceil(2 * log10(fabs(apart_sigma) / 0.01))));
    if (!isnan(apart_sigma))
        cells[GAUGE_REACH + (int)copysign(steps, apart_sigma)] = 'o';
    paint(v, colour, (int)sizeof cells, cells);
}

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
    for (size_t k = 0; k < ENT_COUNT(levels); k++) {
        if (levels[k] > 0)
            (void)fprintf(v->out, " %6.1f", 10 * log10(levels[k]));
        else
            (void)fprintf(v->out, " %6s", "-");
    }
    const uint64_t slips = ent_stream_slips(v->run->testbed.stream, i);
    char text[48];
    (void)snprintf(text, sizeof text, " %3zu/%-3zu", heard, links);
    paint(v, heard < links ? RED : DIM, 0, text);
    (void)snprintf(text, sizeof text, "%5" PRIu64, slips);
    paint(v, slips > 0 ? YELLOW : DIM, 0, text);
}

static void print_node(const view *v, size_t i, bool is_locked)
{
    const ent_result *run = v->run;
    const double estimate = v->estimates[i].at[0];
    const double apart_sigma = (estimate - v->middle) / v->answer.sigma.at[0];
    const bool is_out = run->timeline.events && run->timeline.is_off[i];
    const bool is_holding =
        run->testbed.nodes && ent_node_get_state(run->testbed.nodes[i])->is_holding;
    const char *word = is_locked ? "locked" : "seeking";
    const char *colour = is_locked ? GREEN : YELLOW;
    if (is_out || is_holding) {
        word = is_out ? "out" : "holding";
        colour = RED;
    }
    (void)fputc('\n', v->out);
    ent_print_padded(v->out, v->answer.e->problem.sensors.items[run->first_node + i].id,
                     v->id_width);
    if (isfinite(estimate))
        (void)fprintf(v->out, " %#*.*g  ", v->digits + 4, v->digits, estimate);
    else
        (void)fprintf(v->out, " %*s  ", v->digits + 4, "-");
    print_gauge(v, colour, apart_sigma);
    paint(v, colour, 7, word);
    if (run->testbed.nodes)
        print_levels(v, i);
}

static void print_nodes(view *v, bool is_locked)
{
    char *heading = ent_format("%-*s %*s  %-16s%-7s%s", v->id_width, "node", v->digits + 4,
                               v->answer.size > 1 ? "first" : "estimate", " off the middle", "lock",
                               v->run->testbed.nodes ? "   echo   link  heard  slips" : "");
    (void)fputc('\n', v->out);
    paint(v, DIM, 0, heading);
    free(heading);
    for (size_t i = 0; i < v->shown; i++)
        print_node(v, i, is_locked);
    if (v->shown < v->run->node_count)
        (void)fprintf(v->out, "\nand %zu more nodes", v->run->node_count - v->shown);
}

void ent_show_live(ent_console *c, const ent_progress *progress, const ent_result *run,
                   const ent_experiment *e)
{
    const bool is_new_stage = progress->stage != c->stage;
    if (!ent_console_is_due(c, progress->wall_time_s, progress->stage))
        return;
    ent_bytes text = {0};
    view v = {.out = ent_checked(open_memstream(&text.data, &text.size)),
              .has_colour = c->has_colour,
              .run = run};
    ent_print_progress(v.out, progress);
    if (run->slips > 0)
        (void)fprintf(v.out, ", %" PRIu64 " slip%s", run->slips, run->slips > 1 ? "s" : "");
    /* In a log, the nodes are listed only when a stage takes a while. */
    if (run->now.source && (c->shows_progress || !is_new_stage)) {
        gather(&v, e, room_for_nodes(c));
        print_nodes(&v, run->lock.is_locked || strcmp(progress->stage, "locked") == 0);
    }
    (void)fclose(v.out);
    if (c->shows_progress)
        ent_console_redraw(c, text.data);
    else
        (void)fprintf(stderr, "%s\n", text.data);
    free(text.data);
}
