/* The last varied key runs along x, and each combination of the others is a curve. */
#include "hil/sweep/results.h"

#include "hil/report/folder.h"
#include "hil/report/gnuplot.h"

#include <math.h>
#include <stdlib.h>

static const char script[] =
    "# Edit this, and run gnuplot sweep.gp in its folder.\n"
    "set terminal svg size 800, 900 noenhanced background 'white' font 'sans,13'\n"
    "set encoding utf8\n"
    "set output 'sweep.svg'\n"
    "curves = %zu; points = %zu\n"
    "stats 'sweep.dat' index 0 every ::0::0 using (varied = strcol(1), 0) nooutput\n"
    "set xlabel varied\n"
    "set xrange [-0.5:points - 0.5]\n"
    "set grid\n"
    "set lmargin 12; set rmargin 4\n"
    "set style data linespoints\n"
    "set key above maxrows 4\n"
    "if (curves == 1 || curves > 12) { unset key }\n"
    "label(index, text) = index %% ceil(points / 12.0) == 0 ? text : ''\n"
    "set multiplot layout 3, 1\n"
    "set ylabel 'Rms error (sigma)'\n"
    "set yrange [%g:%g]; set logscale y\n"
    "plot for [k = 0:curves - 1] 'sweep.dat' index k using 0:2:xtic(label(int($0), strcol(1))) "
    "title columnheader(2)\n"
    "unset key; unset logscale y\n"
    "set ylabel 'Mean lock time (s)'\n"
    "set yrange [0:%g]\n"
    "plot for [k = 0:curves - 1] 'sweep.dat' index k using 0:3:xtic(label(int($0), strcol(1))) "
    "title columnheader(2)\n"
    "set ylabel 'Trials locked (%%)'\n"
    "set yrange [-5:105]\n"
    "plot for [k = 0:curves - 1] 'sweep.dat' index k using 0:4:xtic(label(int($0), strcol(1))) "
    "title columnheader(2)\n"
    "unset multiplot\n";

static void write_heading(FILE *out, const ent_grid *g, size_t point)
{
    ent_grid others = *g;
    others.axis_count -= g->axis_count > 0;
    const size_t points = g->axis_count > 0 ? g->axes[others.axis_count].count : 1;
    others.point_count /= points;
    char *name = ent_grid_name(&others, point / points);
    (void)fputs(point > 0 ? "\n\n" : "", out);
    ent_write_plot_text(out, g->axis_count > 0 ? g->axes[others.axis_count].key : "");
    (void)fputc(' ', out);
    ent_write_plot_text(out, name);
    (void)fputs(" lock_time_s locked_percent\n", out);
    free(name);
}

int ent_plot_sweep(const char *folder, const ent_sweep *s, ent_messages *m)
{
    const ent_grid *g = &s->grid;
    const size_t points = g->axis_count > 0 ? g->axes[g->axis_count - 1].count : 1;
    double least = (double)NAN;
    double most = (double)NAN;
    double longest_s = 1e-9;
    char *data;
    size_t size;
    FILE *out = ent_checked(open_memstream(&data, &size));
    for (size_t point = 0; point < g->point_count; point++) {
        const ent_point_tally t = ent_tally_point(s, point);
        if (point % points == 0)
            write_heading(out, g, point);
        ent_write_plot_text(out, g->axis_count > 0 ? ent_grid_value(g, point, g->axis_count - 1)
                                                   : "all");
        (void)fprintf(out, " %.6g %.6g %.4g\n", t.rms_error_sigma, t.lock_time_s,
                      100 * (double)t.locked / (double)t.trials);
        least = fmin(least, t.rms_error_sigma);
        most = fmax(most, t.rms_error_sigma);
        longest_s = fmax(longest_s, t.lock_time_s);
    }
    int status =
        ent_folder_put_text(folder, "sweep.dat", ent_checked(fclose(out) == 0 ? data : NULL), m);
    status |= ent_folder_put_text(folder, "sweep.gp",
                                  ent_format(script, g->point_count / points, points,
                                             pow(10, floor(log10(fmax(least, 1e-16)))),
                                             pow(10, floor(log10(fmax(most, 1e-16))) + 1),
                                             1.1 * longest_s),
                                  m);
    status |= ent_folder_put_text(folder, "sweep.svg", NULL, m);
    return status < 0 ? -1 : ent_run_gnuplot(folder, "sweep.gp");
}
