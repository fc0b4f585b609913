/* Checks the keys that choose real radios and what they may send. */
#include "hil/scenario/keys.h"
#include "hil/scenario/scenario.h"
#include "radio/pluto/context.h"

#include <math.h>

#define MAX_CABLED_GAIN_DB (-10.0)

/* ITU Radio Regulations 5.138 and 5.150, within a Pluto's reach. The first two are regional. */
static const double ism_bands_hz[][2] = {
    {433.05e6, 434.79e6}, {902e6, 928e6}, {2400e6, 2500e6}, {5725e6, 5875e6}};

static int check_band(const ent_scenario *s, ent_messages *m)
{
    const double carrier_hz = s->radio.carrier_hz;
    const char *place = ent_scenario_place(s, "radio.carrier");
    for (size_t k = 0; k < ENT_COUNT(ism_bands_hz); k++) {
        const double inside_hz =
            fmin(carrier_hz - ism_bands_hz[k][0], ism_bands_hz[k][1] - carrier_hz);
        if (inside_hz >= 0 && inside_hz < s->radio.rate_hz / 2)
            ent_warn(m,
                     "%s: at %g MHz the signal reaches past the edge of the ISM band. On the air, "
                     "move radio.carrier %g MHz further in.",
                     place, carrier_hz / 1e6, (s->radio.rate_hz / 2 - inside_hz) / 1e6);
        if (inside_hz >= 0)
            return 0;
    }
    return ENT_FAIL(m,
                    "%s: %g MHz is outside the ISM bands (433.05 to 434.79, 902 to 928, 2400 to "
                    "2500 and 5725 to 5875 MHz). Move radio.carrier; or, on cables or with the "
                    "right to transmit there, set radio.allow_non_ism: true.",
                    place, carrier_hz / 1e6);
}

static int check_uris(const ent_scenario *s, ent_messages *m)
{
    const char *place = ent_scenario_place(s, "radio.uris");
    if (s->radio.uris.count == 0)
        return ENT_FAIL(m,
                        "%s: backend: pluto needs radio.uris, such as [usb:1.4.5, usb:1.5.5]. "
                        "There is no default radio; iio_info -S usb lists those plugged in.",
                        place);
    for (size_t i = 0; i < s->radio.uris.count; i++)
        if (!ent_is_radio_uri(s->radio.uris.items[i]))
            return ENT_FAIL(m,
                            "%s: '%.80s' does not name one radio. Give usb:BUS.ADDRESS.INTERFACE "
                            "or ip:HOST[:PORT].",
                            place, s->radio.uris.items[i]);
    return 0;
}

int ent_scenario_check_radios(const ent_scenario *s, ent_messages *m)
{
    if (!ent_backends[s->backend].is_hardware) {
        for (const ent_key *key = ent_keys; key < ent_keys + ent_key_count; key++) {
            const ent_setting *given = ent_settings_find(&s->given, key->name);
            if (key->is_for_plutos && given && given->count > 0 && !s->twin)
                ent_warn(m, "%s: %s has no effect without backend: pluto.", given->place,
                         key->name);
        }
        return 0;
    }
    if (check_uris(s, m) < 0 || (!s->radio.allows_non_ism && check_band(s, m) < 0))
        return -1;
    if (s->radio.tx_gain_db > MAX_CABLED_GAIN_DB)
        ent_warn(m, "%s: a TX gain over %g dB can damage a receiver on a cable with no attenuator.",
                 ent_scenario_place(s, "radio.tx_gain_db"), MAX_CABLED_GAIN_DB);
    return 0;
}
