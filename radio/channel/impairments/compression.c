/* Third-order compression. In TX it acts before the attenuator, so the TX gain does not change
 * it. In RX it acts after the gain. */
#include "radio/channel/impairments/effects.h"

#include "dsp/waveform.h"

/* Two tones of power p each have products at an amplitude of compression * p, relative to theirs.
 */
static void draw(ent_chain *c)
{
    const bool is_tx = c->direction == ENT_TX;
    const double tone_power = ent_square(is_tx ? ENT_TX_RMS : ENT_RADIO_WORKING_RMS) / 2;
    const double im3_dbc = is_tx ? c->levels->tx_im3_dbc : c->levels->im3_dbc;
    c->front.compression = (float)(ent_db_to_amplitude(im3_dbc) / tone_power);
}

const ent_frontend_effect ent_compression_effect = {.draw = draw};
