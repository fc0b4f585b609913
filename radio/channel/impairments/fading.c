/* Rayleigh and Rician fading of each tap. */
#include "radio/channel/impairments/effects.h"

/* k_factor is the direct ray's power over all the others'. */
static ent_fading draw_rays(ent_random *random, double k_factor, double doppler_hz)
{
    ent_fading f = {.direct = (float)sqrt(k_factor / (1 + k_factor)),
                    .scattered = (float)sqrt(1 / ((1 + k_factor) * ENT_SCATTERED_RAYS))};
    for (int k = 0; k <= ENT_SCATTERED_RAYS; k++) {
        /* One ray from each sector, so that a single draw has the whole Doppler spectrum. */
        const double place = ent_random_uniform(random, 0, 1);
        const double angle_rad =
            ENT_PI * (k < ENT_SCATTERED_RAYS ? (k + place) / ENT_SCATTERED_RAYS : place);
        f.doppler_hz[k] = (float)(doppler_hz * cos(angle_rad));
        f.turns[k] = (float)ent_random_uniform(random, 0, 1);
    }
    return f;
}

static float amplitude_of(const ent_fading *f, int ray)
{
    return ray < ENT_SCATTERED_RAYS ? f->scattered : f->direct;
}

static int draw(ent_link *link)
{
    const ent_impairments *levels = &link->config->channel;
    const size_t taps = link->reflection.path > 0 ? link->reflection.path : link->path_count;
    for (size_t p = 0; p < taps && levels->fading != ENT_NO_FADING && !ent_is_echo(link); p++) {
        ent_path *path = &link->paths[p];
        const bool is_direct = levels->fading == ENT_RICIAN && p == 0;
        const ent_fading f = draw_rays(
            &path->random, is_direct ? ent_db_to_power(levels->rician_db) : 0, levels->doppler_hz);
        if (levels->doppler_hz > 0) {
            path->fading = f;
            path->moves = true;
            continue;
        }
        double complex sum = 0;
        for (int k = 0; k <= ENT_SCATTERED_RAYS; k++)
            sum += (double)amplitude_of(&f, k) * ent_phasor(ENT_TWO_PI * (double)f.turns[k]);
        path->gain *= sum;
    }
    return 0;
}

static int vary(const ent_link *link, const ent_instants *at, ent_path_state *paths)
{
    for (size_t p = 0; p < link->path_count; p++) {
        const ent_fading *f = &link->paths[p].fading;
        if (f->scattered == 0)
            continue;
        ent_ray rays[ENT_SCATTERED_RAYS + 1];
        for (int k = 0; k <= ENT_SCATTERED_RAYS; k++)
            rays[k] = (ent_ray){amplitude_of(f, k),
                                (double)f->turns[k] + (double)f->doppler_hz[k] * at->first_s,
                                (double)f->doppler_hz[k] * at->step_s};
        ent_kernels()->multiply_by_rays(rays, ENT_SCATTERED_RAYS + 1, &paths[p].gain);
    }
    return 0;
}

const ent_link_effect ent_fading_effect = {draw, vary};
