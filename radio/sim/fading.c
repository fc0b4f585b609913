#include "radio/sim/fading.h"

#include "dsp/maths.h"

ent_fading ent_fading_draw(ent_random *random, double k_factor, double doppler_hz)
{
    ent_fading f = {.direct = (float)sqrt(k_factor / (1 + k_factor)),
                    .scattered = (float)sqrt(1 / ((1 + k_factor) * ENT_SCATTERED_RAYS))};
    for (int k = 0; k <= ENT_SCATTERED_RAYS; k++) {
        /* One ray from each sector, so that a single draw has the whole Doppler spectrum. */
        const double place = ent_random_uniform(random, 0, 1);
        const double angle_rad =
            ENT_PI * (k < ENT_SCATTERED_RAYS ? (k + place) / ENT_SCATTERED_RAYS : place);
        f.speeds_rad_s[k] = (float)(ENT_TWO_PI * doppler_hz * cos(angle_rad));
        f.phases_rad[k] = (float)ent_random_uniform(random, 0, ENT_TWO_PI);
    }
    return f;
}

double complex ent_fading_at(const ent_fading *f, double time_s)
{
    double complex sum = 0;
    for (int k = 0; k <= ENT_SCATTERED_RAYS; k++)
        sum += (double)(k < ENT_SCATTERED_RAYS ? f->scattered : f->direct) *
               ent_phasor((double)f->speeds_rad_s[k] * time_s + (double)f->phases_rad[k]);
    return sum;
}
