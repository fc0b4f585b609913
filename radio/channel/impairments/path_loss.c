/* Loss by a power of the distance, and log-normal shadowing. */
#include "radio/channel/impairments/effects.h"

/* Nearer than a wavelength, a power law means nothing. */
double ent_path_loss_gain(const ent_channel_config *config, double distance_m)
{
    const double min_m = ENT_LIGHT_M_S / config->carrier_hz;
    const double ratio = fmax(distance_m, min_m) / fmax(config->channel.reference_m, min_m);
    return isnan(distance_m) ? 1 : pow(ratio, -config->channel.path_loss / 2);
}

static int draw(ent_link *link)
{
    if (ent_is_echo(link))
        return 0;
    ent_random random = ent_pair_stream(link, "shadowing", 0, 1);
    const double shadow_db = link->config->channel.shadowing_db * ent_random_normal(&random);
    link->paths[0].gain *=
        ent_path_loss_gain(link->config, link->given.distance_m) * ent_db_to_amplitude(-shadow_db);
    return 0;
}

const ent_link_effect ent_path_loss_effect = {.draw = draw};
