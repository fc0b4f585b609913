#include "dsp/nco.h"

#include "dsp/maths.h"

#include <errno.h>
#include <liquid/liquid.h>
#include <stdlib.h>

/* liquid's table errs by 3 mrad between its entries, and its float frequency by up to 0.1 rad/s:
 * either is many times the error that a run may have. So the NCO is only ever set to a phase that
 * its table holds exactly, and a short series supplies the remainder. */
#define COARSE_STEPS 256

struct ent_nco {
    nco_crcf coarse;
};

int ent_nco_create(ent_nco **out)
{
    ent_nco *nco = malloc(sizeof *nco);
    if (!nco)
        return -ENOMEM;
    nco->coarse = nco_crcf_create(LIQUID_NCO);
    if (!nco->coarse) {
        free(nco);
        return -ENOMEM;
    }
    *out = nco;
    return 0;
}

double complex ent_nco_at(ent_nco *nco, double phase_rad)
{
    const double step_rad = ENT_TWO_PI / COARSE_STEPS;
    const long long steps = llrint(phase_rad / step_rad);
    const double fine_rad = phase_rad - (double)steps * step_rad;
    const unsigned long long entry = (unsigned long long)steps % COARSE_STEPS;

    float complex coarse;
    nco_crcf_set_phase(nco->coarse, (float)((double)entry * step_rad));
    nco_crcf_cexpf(nco->coarse, &coarse);
    const double square = fine_rad * fine_rad;
    return (double complex)coarse * (1 - square / 2 + I * fine_rad * (1 - square / 6));
}

void ent_nco_destroy(ent_nco *nco)
{
    if (!nco)
        return;
    nco_crcf_destroy(nco->coarse);
    free(nco);
}
