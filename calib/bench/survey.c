#include "calib/bench/survey_private.h"

#include <errno.h>
#include <stdlib.h>

#define PAIR_REACH_BINS 5

double ent_quantisation_power(int converter_bits)
{
    return converter_bits > 0 ? ldexp(1, 2 - 2 * converter_bits) / 6 : 0;
}

double ent_nominal_level(double rx_gain_db)
{
    return ENT_RADIO_NOMINAL_LINK_GAIN * ENT_TX_RMS * ENT_TX_RMS / 2 *
           ent_db_to_power(rx_gain_db - ENT_RADIO_DEFAULT_GAIN_DB);
}

double ent_slot_bins(const ent_surveyor *s, size_t sender, size_t radio)
{
    const ent_calib_radio *own = &s->cal->radios[radio];
    const double sent_hz = s->cal->carrier_hz + s->cal->radios[sender].slot_hz;
    return (sent_hz / (1 + 1e-6 * own->clock_ppm) - own->lo_hz) / s->bin_hz;
}

void ent_send_in_slot(const ent_surveyor *s, size_t radio, float complex *tx)
{
    ent_send_beat(s->instruments[radio].tones, s->bench, ent_slot_bins(s, radio, radio) * s->bin_hz,
                  ENT_BEAT_BINS, 0, tx);
}

double ent_pair_power(const ent_detector *d, double centre_bins)
{
    const double beside = -(2.0 * PAIR_REACH_BINS + 1) / (2 * PAIR_REACH_BINS + 2);
    double sum = 0;
    for (long k = -2 * PAIR_REACH_BINS - 1; k <= 2 * PAIR_REACH_BINS + 1; k++)
        sum += (labs(k) <= PAIR_REACH_BINS ? 1 : beside) *
               ent_detector_power(d, lrint(centre_bins) + k);
    return sum;
}

static int prepare(ent_surveyor *s)
{
    const ent_radio_set *bench = s->bench;
    s->survey->radios = calloc(bench->count, sizeof *s->survey->radios);
    s->survey->links = calloc(s->cal->link_count + 1, sizeof *s->survey->links);
    s->instruments = calloc(bench->count, sizeof *s->instruments);
    int status = s->survey->radios && s->survey->links && s->instruments ? 0 : -ENOMEM;
    for (size_t i = 0; i < bench->count && status == 0; i++) {
        status = ent_tones_create(&s->instruments[i].tones, bench->rate_hz);
        if (status == 0)
            status = ent_detector_create(&s->instruments[i].detector, bench->block);
    }
    return status;
}

int ent_survey_bench(ent_survey *s, ent_calibration *cal, ent_stream *stream,
                     const ent_node_config *config, const double *weights)
{
    const ent_radio_set *bench = ent_stream_radios(stream);
    ent_surveyor surveyor = {s,     cal,  stream,
                             bench, NULL, bench->rate_hz / (double)(2 * bench->block)};
    cal->stage = ENT_CALIB_SURVEY;
    int status = prepare(&surveyor);
    if (status == 0)
        status = ent_survey_floors(&surveyor);
    if (status == 0)
        status = ent_survey_turns(&surveyor);
    if (status == 0)
        status = ent_survey_watch(&surveyor);
    if (status == 0 && bench->count > 1)
        status = ent_survey_function(&surveyor, config, weights);
    cal->stage = ENT_CALIB_DONE;
    for (size_t i = 0; surveyor.instruments && i < bench->count; i++) {
        ent_tones_destroy(surveyor.instruments[i].tones);
        ent_detector_destroy(surveyor.instruments[i].detector);
    }
    free(surveyor.instruments);
    if (status < 0)
        ent_survey_free(s);
    return status;
}

void ent_survey_free(ent_survey *s)
{
    free(s->radios);
    free(s->links);
    *s = (ent_survey){0};
}
