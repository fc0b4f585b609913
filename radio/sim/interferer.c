#include "radio/sim/interferer.h"

#include "dsp/kernels.h"
#include "dsp/maths.h"
#include "dsp/waveform.h"
#include "radio/radio.h"

void ent_hear_interferer(const ent_interferer *source, const ent_chunk_span *span, float *re,
                         float *im)
{
    if (isnan(source->level_db))
        return;
    const double size =
        ENT_TX_RMS * sqrt(ENT_RADIO_NOMINAL_LINK_GAIN * ent_db_to_power(source->level_db));
    const double step_s = (span->true_s[1] - span->true_s[0]) / ENT_CHUNK;
    const double step_turns =
        source->offset_hz * step_s - (span->lo_turns[1] - span->lo_turns[0]) / ENT_CHUNK;
    const double first_turns =
        remainder(source->offset_hz * span->true_s[0] - span->lo_turns[0], 1);
    for (int i = 0; i < ENT_CHUNK; i++) {
        const double periods = (span->true_s[0] + step_s * i) / source->period_s;
        const double swept = periods - floor(periods);
        if (fabs(step_turns + source->sweep_hz * (swept - 0.5) * step_s) >= 0.5)
            continue;
        const double turns = first_turns + step_turns * i +
                             source->sweep_hz * source->period_s * swept * (swept - 1) / 2;
        const double complex z = size * ent_phasor(ENT_TWO_PI * turns);
        re[i] += (float)creal(z);
        im[i] += (float)cimag(z);
    }
}
