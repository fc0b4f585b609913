#include "dsp/carrier_mixer.h"

#include "dsp/nco.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

struct ent_carrier_mixer {
    const ent_node_config *config;
    ent_nco *q;
    double age_blocks; /* of the middle of a received block */
    size_t depth;
    double *history_rad; /* the phase at the start of each sent block, newest first */
};

int ent_carrier_mixer_create(ent_carrier_mixer **out, const ent_node_config *config)
{
    ent_carrier_mixer *m = calloc(1, sizeof *m);
    if (!m)
        return -ENOMEM;
    m->config = config;
    if (config->reference == ENT_REFERENCE_ECHO) {
        const double block = (double)config->block;
        const double delay_samples = round(config->loop_delay_s * config->rate_hz);
        m->age_blocks = fmax(0, (delay_samples - (block - 1) / 2) / block);
    }
    m->depth = (size_t)m->age_blocks + 2;
    m->history_rad = calloc(m->depth, sizeof *m->history_rad);
    if (!m->history_rad || ent_nco_create(&m->q) < 0) {
        ent_carrier_mixer_destroy(m);
        return -ENOMEM;
    }
    *out = m;
    return 0;
}

double ent_carrier_mixer_execute(ent_carrier_mixer *m, const float complex *rx, double phase_rad)
{
    memmove(m->history_rad + 1, m->history_rad, (m->depth - 1) * sizeof *m->history_rad);
    m->history_rad[0] = phase_rad;
    const double *around_rad = m->history_rad + m->depth - 2;
    const double fraction = m->age_blocks - floor(m->age_blocks);
    const double sent_rad = around_rad[0] + fraction * (around_rad[1] - around_rad[0]);

    double complex sum = 0;
    for (size_t i = 0; i < m->config->block; i++)
        sum += (double complex)rx[i];
    const double unit = (double)m->config->block * ENT_TX_RMS * sqrt(m->config->nominal_link_gain);
    return cimag(sum * ent_nco_at(m->q, -sent_rad)) / unit;
}

void ent_carrier_mixer_destroy(ent_carrier_mixer *m)
{
    if (!m)
        return;
    ent_nco_destroy(m->q);
    free(m->history_rad);
    free(m);
}
