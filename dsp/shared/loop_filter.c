#include "dsp/shared/loop_filter.h"

#include "dsp/maths.h"

#include <string.h>

/* A node's gain times its delay is kept under this. No mode of a symmetric network then has over
 * twice as much, and the loop would oscillate at pi / 2. */
#define MAX_GAIN_TIMES_DELAY 0.42
/* A change of the high-frequency gain shifts the network's phase, so it is set anew only when it is
 * this far above or below what the limit allows. */
#define MAX_EXCESS 1.3
#define MAX_SHORTFALL 2.0
#define ZERO_OVER_GAIN 0.35 /* where the filter's lag ends, which costs 10 degrees of margin */
#define SWEEPS 8

/* Jacobi's rotation, which clears one element off the diagonal. */
static void rotate(ent_loop_filter *f, double m[][ENT_MAX_SHARED_COMPONENTS], size_t a, size_t b)
{
    const double complex turn = ent_phasor(-atan2(2 * m[a][b], m[a][a] - m[b][b]) / 2);
    for (size_t side = 0; side < 3; side++) {
        for (size_t k = 0; k < f->size; k++) {
            double *pairs[3][2] = {
                {&m[a][k], &m[b][k]}, {&m[k][a], &m[k][b]}, {&f->axes[a][k], &f->axes[b][k]}};
            const double complex z = turn * (*pairs[side][0] + I * *pairs[side][1]);
            *pairs[side][0] = creal(z);
            *pairs[side][1] = cimag(z);
        }
    }
}

bool ent_loop_filter_init(ent_loop_filter *f, const double *precision, size_t size)
{
    *f = (ent_loop_filter){.size = size};
    double m[ENT_MAX_SHARED_COMPONENTS][ENT_MAX_SHARED_COMPONENTS];
    bool is_valid = true;
    for (size_t k = 0; k < size; k++) {
        memcpy(m[k], precision + k * size, size * sizeof *precision);
        f->axes[k][k] = 1;
        for (size_t l = 0; l < k; l++)
            is_valid &= fabs(m[k][l] - m[l][k]) <= 1e-6 * sqrt(m[k][k] * m[l][l]);
    }
    for (size_t sweep = 0; sweep < SWEEPS; sweep++)
        for (size_t a = 0; a < size; a++)
            for (size_t b = a + 1; b < size; b++)
                rotate(f, m, a, b);
    for (size_t k = 0; k < size; k++) {
        f->precisions[k] = m[k][k];
        is_valid &= m[k][k] > 0 && isfinite(m[k][k]) && isfinite(1 / m[k][k]);
    }
    return is_valid;
}

double ent_loop_filter_covariance(const ent_loop_filter *f, size_t row, size_t column)
{
    double sum = 0;
    for (size_t k = 0; k < f->size; k++)
        sum += f->axes[k][row] * f->axes[k][column] / f->precisions[k];
    return sum;
}

/* The output is h (s + zero) / (s + h zero) times the input, for a high-frequency gain h. What it
 * defers is kept as an integral, so nothing is lost when h changes. */
void ent_loop_filter_run(ent_loop_filter *f, double *couplings, double weight, double delay_s,
                         double block_s)
{
    const double max_gain_rad_s = MAX_GAIN_TIMES_DELAY / delay_s;
    double outputs[2 * ENT_MAX_SHARED_COMPONENTS] = {0};
    for (size_t k = 0; k < f->size; k++) {
        const double allowed = max_gain_rad_s * f->precisions[k] / (ENT_SHARED_GAIN_RAD_S * weight);
        if (f->high_gains[k] > MAX_EXCESS * allowed || f->high_gains[k] < allowed / MAX_SHORTFALL)
            f->high_gains[k] = fmin(1, allowed);
        const double high = f->high_gains[k];
        for (size_t sign = 0; sign < 2; sign++) {
            double input = 0;
            for (size_t l = 0; l < f->size; l++)
                input += f->axes[k][l] * couplings[2 * l + sign];
            const double output =
                high * (input + ZERO_OVER_GAIN * max_gain_rad_s * f->deferred[k][sign]);
            f->deferred[k][sign] += (input - output) * block_s;
            for (size_t l = 0; l < f->size; l++)
                outputs[2 * l + sign] += f->axes[k][l] * output;
        }
    }
    memcpy(couplings, outputs, 2 * f->size * sizeof *couplings);
}
