/* Noise floors, with every radio silent. */
#include "calib/bench/survey_private.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define FRAMES 64
#define MAX_OVER_TYPICAL 2.0  /* a bin with more holds a spur, or another user of the band */
#define HANN_BINS (35.0 / 18) /* that count as one, since the window ties them together */

typedef struct {
    const ent_surveyor *s;
    long edge;
    double *powers; /* by radio: each bin of the passband, then how many frames were summed */
    bool is_listening;
} silence;

static double *powers_of(const silence *q, size_t radio)
{
    return q->powers + radio * (size_t)(2 * q->edge + 1);
}

static void silent_block(void *context, size_t radio, const float complex *rx, float complex *tx)
{
    const silence *q = context;
    ent_detector *d = q->s->instruments[radio].detector;
    memset(tx, 0, q->s->bench->block * sizeof *tx);
    ent_detector_push(d, rx);
    for (long k = 0; q->is_listening && k <= 2 * q->edge; k++)
        powers_of(q, radio)[k] += k < 2 * q->edge ? ent_detector_power(d, k - q->edge) : 1;
}

static int listen_to_silence(void *context)
{
    silence *q = context;
    const ent_surveyor *s = q->s;
    memset(q->powers, 0, s->bench->count * (size_t)(2 * q->edge + 1) * sizeof(double));
    q->is_listening = false;
    int status = ent_stream_run(s->stream, s->cal->settle_blocks, silent_block, q);
    q->is_listening = true;
    if (status == 0)
        status = ent_stream_run(s->stream, FRAMES, silent_block, q);
    return status < 0 ? status : ent_stream_confirm(s->stream);
}

static ent_measured floor_of(const silence *q, size_t radio)
{
    const double *powers = powers_of(q, radio);
    ent_tally logs = {0};
    ent_tally usual = {0};
    for (long k = 0; k < 2 * q->edge; k++)
        ent_tally_add(&logs, log(powers[k] + 1e-300));
    for (long k = 0; k < 2 * q->edge; k++)
        if (labs(k - q->edge) > ENT_CLEAR_BINS && powers[k] < MAX_OVER_TYPICAL * exp(logs.mean))
            ent_tally_add(&usual, powers[k] / powers[2 * q->edge]);
    return ent_measured_db(ent_tally_mean(&usual, HANN_BINS), (double)(2 * q->s->bench->block));
}

int ent_survey_floors(const ent_surveyor *s)
{
    silence q = {s, lrint(ENT_RADIO_PASSBAND * (double)(2 * s->bench->block)), NULL, false};
    q.powers = malloc(s->bench->count * (size_t)(2 * q.edge + 1) * sizeof(double));
    const int status = q.powers ? ent_between_slips(s->stream, listen_to_silence, &q) : -ENOMEM;
    for (size_t i = 0; i < s->bench->count && status == 0; i++)
        s->survey->radios[i].noise_dbfs = floor_of(&q, i);
    free(q.powers);
    return status;
}
