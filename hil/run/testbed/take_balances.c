/* The balances of a testbed's radios: loaded, or fitted to the asymmetries of their links. */
#include "hil/run/testbed/testbed.h"

#include "calib/bench/asymmetry.h"
#include "dsp/shared/shared_node.h"

#include <errno.h>
#include <gsl/gsl_linalg.h>
#include <stdlib.h>
#include <string.h>

/* For what a radio does alike on all its links, so that no scatter shows it, such as compression
 * by its echo. It is an assumption. */
#define SYSTEMATIC_DB 0.01
#define MAX_SIGMAS 4 /* by which a radio may differ from its stored balance */

/* Balances whose mean is 0, and their covariance by rows. */
typedef struct {
    size_t count;
    double *db, *covariance_db2;
} fit;

/* The factor by which the residuals' variance exceeds what the links' uncertainties explain. */
static double misfit(const fit *f, const ent_calibration *cal, const ent_measured *asymmetries_db)
{
    double squares = 0;
    double degrees = 1 - (double)f->count;
    for (size_t k = 0; k < cal->link_count; k++) {
        const size_t *ends = cal->links[k].ends;
        const ent_measured x = asymmetries_db[k];
        if (!cal->links[k].usable)
            continue;
        squares += ent_square((f->db[ends[1]] - f->db[ends[0]] - x.value) / x.uncertainty);
        degrees++;
    }
    return degrees > 0 ? fmax(1, squares / degrees) : 1;
}

/* Weighted least squares. Its matrix is the links' Laplacian, and a constant added to each cell
 * fixes the mean. The usable links join all radios, so the sum is positive definite. */
static fit fit_balances(const ent_calibration *cal, size_t n, const ent_measured *asymmetries_db)
{
    const fit f = {n, ent_alloc(n, sizeof(double)), ent_alloc(n * n, sizeof(double))};
    double *matrix = f.covariance_db2;
    double *sums = ent_alloc(n, sizeof *sums);
    double constant = 0;
    for (size_t arc = 0; arc < 2 * cal->link_count; arc++) {
        const ent_calib_link *link = &cal->links[arc / 2];
        const size_t own = link->ends[arc % 2];
        const ent_measured x = asymmetries_db[arc / 2];
        if (!link->usable)
            continue;
        const double weight = 1 / ent_square(x.uncertainty);
        matrix[own * n + own] += weight;
        matrix[own * n + link->ends[1 - arc % 2]] -= weight;
        sums[own] += weight * (arc % 2 ? x.value : -x.value);
        constant += weight / (double)(n * n);
    }
    for (size_t cell = 0; cell < n * n; cell++)
        matrix[cell] += constant;
    gsl_matrix_view view = gsl_matrix_view_array(matrix, n, n);
    (void)gsl_linalg_cholesky_decomp1(&view.matrix);
    (void)gsl_linalg_cholesky_invert(&view.matrix);
    ent_matrix_apply_add(n, 1, matrix, sums, f.db);
    free(sums);
    const double factor = misfit(&f, cal, asymmetries_db);
    for (size_t cell = 0; cell < n * n; cell++)
        matrix[cell] = factor * (matrix[cell] - 1 / (constant * (double)(n * n))) +
                       (cell % (n + 1) == 0 ? ent_square(SYSTEMATIC_DB) : 0);
    return f;
}

/* What moves a fit onto stored balances: a weighted mean over the radios that are in both. */
typedef struct {
    double *shares; /* by radio; all 0 with nothing stored */
    double db;
    double variance_db2; /* from the stored balances, and from the fit of those radios */
} shift;

static shift shift_onto(const ent_balances *stored, const fit *f, const ent_radio *radios)
{
    shift s = {.shares = ent_alloc(f->count, sizeof *s.shares)};
    double total = 0;
    for (size_t i = 0; stored && i < f->count; i++) {
        const ent_radio_balance *old = ent_balances_find(stored, radios[i].serial);
        if (!old)
            continue;
        total += s.shares[i] = 1 / ent_square(old->balance.uncertainty_db);
        s.db += s.shares[i] * (old->balance.db - f->db[i]);
    }
    if (total == 0)
        return s;
    s.db /= total;
    s.variance_db2 = 1 / total;
    for (size_t i = 0; i < f->count; i++)
        s.shares[i] /= total;
    for (size_t i = 0; i < f->count; i++)
        s.variance_db2 +=
            s.shares[i] * ent_dot(f->covariance_db2 + i * f->count, s.shares, f->count);
    return s;
}

static ent_balance shifted(const fit *f, const shift *s, size_t radio)
{
    const double *row = f->covariance_db2 + radio * f->count;
    const double variance_db2 = row[radio] - 2 * ent_dot(row, s->shares, f->count);
    return (ent_balance){f->db[radio] + s->db, sqrt(variance_db2 + s->variance_db2), true};
}

/* Stored balances stay as they are when radios are added. If none is new, the user wants these
 * measured again. */
static void keep_fit(ent_testbed *t, const fit *f, const ent_balances *stored, ent_messages *m)
{
    const shift s = shift_onto(stored, f, t->bench.radios);
    bool has_new = false;
    for (size_t i = 0; i < f->count; i++)
        has_new |= s.shares[i] == 0;
    ent_name_list changed = {0};
    for (size_t i = 0; i < f->count; i++) {
        const char *serial = t->bench.radios[i].serial;
        const ent_balance now = shifted(f, &s, i);
        const ent_radio_balance *old = ent_balances_find(&t->balances, serial);
        if (!old) {
            ent_balances_add(&t->balances, serial, now);
            continue;
        }
        if (fabs(now.db - old->balance.db) >
            MAX_SIGMAS * hypot(now.uncertainty_db, old->balance.uncertainty_db))
            ent_name_list_add(&changed, serial);
        if (!has_new)
            t->balances.items[old - t->balances.items].balance = now;
    }
    if (changed.count > 0)
        ent_warn(m,
                 "these radios no longer fit their stored balances: %s. If an antenna or a cable "
                 "has changed, calibrate all radios again, with radio.calibrate: true.",
                 changed.text);
    free(s.shares);
}

/* On a bench any two radios may hear each other. */
static void list_links(ent_calibration *cal, const ent_plan *plan, size_t radios)
{
    const ent_graph *g = &plan->problem->graph;
    const bool takes_all = plan->config.is_on_a_bench;
    free(cal->links);
    cal->links =
        ent_alloc(takes_all ? radios * (radios - 1) / 2 : g->edge_count, sizeof *cal->links);
    cal->link_count = 0;
    for (size_t i = 0; i < radios && takes_all; i++)
        for (size_t j = i + 1; j < radios; j++)
            cal->links[cal->link_count++] = (ent_calib_link){{i, j}, .usable = true};
    for (size_t k = 0; k < g->edge_count && !takes_all; k++)
        cal->links[cal->link_count++] =
            (ent_calib_link){{g->edges[k].ends[0], g->edges[k].ends[1]}, .usable = true};
}

static int measure(ent_testbed *t, const ent_plan *plan, const ent_balances *stored,
                   ent_messages *m)
{
    ent_calibration *cal = &t->calibration;
    const size_t radios = t->bench.count;
    free(cal->radios);
    cal->radios = ent_alloc(radios, sizeof *cal->radios);
    cal->carrier_hz = plan->config.radio.carrier_hz;
    list_links(cal, plan, radios);
    ent_measured *asymmetries_db = ent_alloc(cal->link_count, sizeof *asymmetries_db);
    t->calibrated_at = time(NULL);
    const int status = ent_measure_asymmetries(cal, t->stream, asymmetries_db);
    if (status == 0) {
        const fit f = fit_balances(cal, radios, asymmetries_db);
        keep_fit(t, &f, stored, m);
        free(f.db);
        free(f.covariance_db2);
    }
    free(asymmetries_db);
    cal->link_count = 0; /* no node is told of them */
    t->has_measured_balances = status == 0;
    const size_t faulty = cal->faulty_radio % radios;
    return ent_explain_calibration(&t->radios, status, plan->problem->sensors.items[faulty].id,
                                   faulty, m);
}

/* Copy the stored balances, and list the radios that they lack. */
static ent_name_list load(ent_testbed *t, const ent_balances *stored)
{
    for (size_t i = 0; i < stored->count; i++)
        ent_balances_add(&t->balances, stored->items[i].serial, stored->items[i].balance);
    ent_name_list missing = {0};
    for (size_t i = 0; i < t->bench.count; i++)
        if (!ent_balances_find(stored, t->bench.radios[i].serial))
            ent_name_list_add(&missing, t->bench.radios[i].serial);
    return missing;
}

/* Balances are kept by serial, so two radios with one serial would get one balance. */
static int check_serials(const ent_testbed *t, ent_messages *m)
{
    for (size_t i = 0; i < t->bench.count; i++) {
        const char *serial = t->bench.radios[i].serial;
        bool is_own = *serial != '\0';
        for (size_t j = 0; j < i; j++)
            is_own &= strcmp(t->bench.radios[j].serial, serial) != 0;
        if (!is_own)
            return ENT_FAIL(m,
                            "radio %zu has no serial of its own, and balances are kept by serial. "
                            "Give each node a radio, and each radio a serial; or give "
                            "radio.balance_db.",
                            i + 1);
    }
    return 0;
}

int ent_testbed_take_balances(ent_testbed *t, const ent_plan *plan,
                              const ent_testbed_config *config, ent_messages *m)
{
    const ent_radio_config *radio = &plan->config.radio;
    const ent_balances *stored = config->balances;
    if (!radio->calibrate.is_on || radio->balance_db.count > 0)
        return 0;
    if (check_serials(t, m) < 0)
        return -EINVAL;
    t->balances.carrier_hz = radio->carrier_hz;
    const ent_name_list missing = stored ? load(t, stored) : (ent_name_list){0};
    if (stored && !config->adds_balances) {
        if (missing.count > 0)
            ent_warn(m,
                     "%s has no balance for serial %s, so that is taken as 0 +- %.1f dB. To add "
                     "it, run entrain calibrate with that radio and one that the file has.",
                     radio->calibrate.path, missing.text, ENT_UNKNOWN_BALANCE_DB);
        return 0;
    }
    if (stored && missing.count == t->bench.count) {
        ent_set_error(m,
                      "%s has none of these radios (%s), so nothing ties them to its reference. "
                      "Add a radio that it has, or start anew with radio.calibrate: true.",
                      radio->calibrate.path, missing.text);
        return -EINVAL;
    }
    return t->bench.count > 1 ? measure(t, plan, stored, m) : 0;
}
