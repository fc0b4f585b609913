/* What reaches one virtual Pluto's antenna from each transmitter. */
#include "dsp/maths.h"
#include "radio/iiod/served_channel.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* Within these limits the fast resampler serves: such a shift aliases nothing into the passband. */
#define MAX_SLIDE 1e-3
#define MAX_STEP_TURNS (0.5 - ENT_RADIO_PASSBAND)

typedef struct {
    double true_s, lead_s;
} instant;

/* Where a chunk starts on the sender's clock and against the receiver's LO, and how far both move
 * in a sample. */
typedef struct {
    double sent_s, step_s;
    double turns, step_turns;
} arrival;

int ent_planes_reserve(ent_planes *p, size_t size)
{
    if (size <= p->size)
        return 0;
    free(p->re);
    p->re = malloc(2 * size * sizeof(float));
    p->im = p->re ? p->re + size : NULL;
    p->size = p->re ? size : 0;
    return p->re ? 0 : -ENOMEM;
}

double ent_served_radio_lead_s(const ent_served_radio *radio, double true_s)
{
    return ent_crystal_lead(&radio->crystal, true_s * ENT_CRYSTAL_UNITS_HZ) / ENT_CRYSTAL_UNITS_HZ;
}

double ent_served_radio_tx_gain(const ent_served_radio *radio)
{
    if (!ent_ad9361_is_on(&radio->chip, ENT_TX) || radio->chip.loopback != 0)
        return 0;
    return (double)radio->streams[ENT_TX].mismatch *
           ent_db_to_amplitude(radio->chip.gain_db[ENT_TX] - ENT_RADIO_DEFAULT_TX_GAIN_DB);
}

bool ent_served_radio_is_starved(const ent_served_radio *radio)
{
    const ent_stream_state *stream = &radio->streams[ENT_TX];
    return stream->fed_count == 0 || stream->count - stream->fed_count >= radio->sent.size;
}

static instant instant_of(const ent_served_radio *radio, uint64_t sample)
{
    const ent_stream_state *stream = &radio->streams[ENT_RX];
    const double own_s = stream->start_s + (double)sample / stream->rate_hz;
    const double true_s =
        ent_crystal_true_time(&radio->crystal, own_s * ENT_CRYSTAL_UNITS_HZ) / ENT_CRYSTAL_UNITS_HZ;
    return (instant){true_s, ent_served_radio_lead_s(radio, true_s)};
}

/* Each LO follows its own radio's crystal, as each sample clock does. */
static arrival arrival_of(const ent_served_radio *to, const ent_served_radio *from, double delay_s,
                          const instant ends[2])
{
    const double from_hz = ent_ad9361_lo_hz(&from->chip, ENT_TX);
    const double to_hz = ent_ad9361_lo_hz(&to->chip, ENT_RX);
    double sent_s[2];
    double turns[2];
    for (int k = 0; k < 2; k++) {
        const double left_s = ends[k].true_s - delay_s;
        const double lead_s = ent_served_radio_lead_s(from, left_s);
        sent_s[k] = left_s + lead_s;
        turns[k] = (from_hz - to_hz) * ends[k].true_s + from_hz * lead_s - to_hz * ends[k].lead_s;
    }
    return (arrival){sent_s[0], (sent_s[1] - sent_s[0]) / ENT_CHUNK, turns[0] - floor(turns[0]),
                     (turns[1] - turns[0]) / ENT_CHUNK};
}

/* Copy n sent samples into the receiver's scratch, with zeros for those that the ring lacks. */
static int gather(ent_served_radio *to, const ent_served_radio *from, double first, size_t n)
{
    if (ent_planes_reserve(&to->scratch, n) < 0)
        return to->status = -ENOMEM;
    memset(to->scratch.re, 0, n * sizeof(float));
    memset(to->scratch.im, 0, n * sizeof(float));
    const size_t size = from->sent.size;
    const double count = (double)from->streams[ENT_TX].count;
    const size_t end = (size_t)ent_clamp(count - first, 0, (double)n);
    for (size_t k = (size_t)ent_clamp(fmax(0, count - (double)size) - first, 0, (double)n);
         k < end;) {
        const size_t at = (size_t)(first + (double)k) % size;
        const size_t part = size - at < end - k ? size - at : end - k;
        memcpy(to->scratch.re + k, from->sent.re + at, part * sizeof(float));
        memcpy(to->scratch.im + k, from->sent.im + at, part * sizeof(float));
        k += part;
    }
    return 0;
}

static void resample(const ent_served_channel *ch, const ent_planes *in, const ent_path *path,
                     float *re, float *im)
{
    float midpoints[2][ENT_RESAMPLER_SPAN];
    const ent_doubled doubled = {
        {{in->re + ENT_MIDPOINT_LEAD, midpoints[0]}, {in->im + ENT_MIDPOINT_LEAD, midpoints[1]}}};
    ent_kernels()->find_midpoints(ch->resampler.midpoint, in->re, midpoints[0], ENT_RESAMPLER_SPAN);
    ent_kernels()->find_midpoints(ch->resampler.midpoint, in->im, midpoints[1], ENT_RESAMPLER_SPAN);
    ent_resampler_add(&ch->resampler, path, &doubled, 0, re, im);
}

static void add_samples(const ent_served_channel *ch, ent_served_radio *to,
                        const ent_served_radio *from, const arrival *a, ent_rotation path,
                        float *re, float *im)
{
    const ent_stream_state *stream = &from->streams[ENT_TX];
    const double sample = (a->sent_s - stream->start_s) * stream->rate_hz;
    const double whole = floor(sample);
    path.turns += a->turns;
    path.step_turns += a->step_turns;
    ent_bandpass_link c = {.ratio = a->step_s * stream->rate_hz,
                           .step_turns = path.step_turns,
                           .gain = (double complex)path.gain * ent_phasor(ENT_TWO_PI * path.turns)};
    if (fabs(c.ratio - 1) < MAX_SLIDE && fabs(c.step_turns) < MAX_STEP_TURNS) {
        const int lead = ENT_RESAMPLER_LEAD + ENT_MIDPOINT_LEAD;
        if (gather(to, from, whole - lead, ENT_RESAMPLER_SPAN + ENT_MIDPOINT_TAPS) == 0)
            resample(ch, &to->scratch, &(ent_path){sample - whole, c.ratio - 1, path}, re, im);
        return;
    }
    const size_t margin = ent_bandpass_margin(&c);
    const size_t n = (size_t)(c.ratio * ENT_CHUNK) + 2 * margin + 2;
    c.start = (double)margin + sample - whole;
    if (margin > 0 && gather(to, from, whole - (double)margin, n) == 0)
        ent_bandpass_add(&ch->bandpass, &c, to->scratch.re, to->scratch.im, n, re, im);
}

static void add_tone(const arrival *a, double hz, double complex size, float *re, float *im)
{
    const double step_turns = a->step_turns + hz * a->step_s;
    if (size == 0 || fabs(step_turns) >= 0.5)
        return;
    const double complex step = ent_phasor(ENT_TWO_PI * step_turns);
    double complex z = size * ent_phasor(ENT_TWO_PI * (a->turns + remainder(hz * a->sent_s, 1)));
    for (size_t i = 0; i < ENT_CHUNK; i++, z *= step) {
        re[i] += (float)creal(z);
        im[i] += (float)cimag(z);
    }
}

/* With no samples a transmitter sends steady tones: its DC, and its DDS. They are made at the
 * receiver, so that an idle radio costs nothing at its own rate. A DDS tone is a sine. */
static void add_dds(const ent_ad9361_state *chip, const arrival *a, double complex gain,
                    double complex image, float *re, float *im)
{
    for (int k = 0; k < ENT_DDS_TONES && chip->source == ENT_SOURCE_DDS; k++) {
        const double complex axis = k < ENT_DDS_TONES / 2 ? 1 + image : I * (1 - image);
        const double complex half =
            chip->dds_scale[k] * ent_phasor(ENT_TWO_PI * chip->dds_phase_mdeg[k] / 360e3) / (2 * I);
        const double hz = chip->dds_hz[k] * ENT_CRYSTAL_HZ / chip->crystal_hz;
        add_tone(a, hz, gain * axis * half, re, im);
        add_tone(a, -hz, gain * axis * conj(half), re, im);
    }
}

/* The chip's digital loopback returns the samples as they were queued. */
static void loop_back(ent_served_radio *radio, float *re, float *im)
{
    const ent_stream_state *rx = &radio->streams[ENT_RX];
    const ent_stream_state *tx = &radio->streams[ENT_TX];
    const arrival a = {.sent_s = rx->start_s + (double)rx->count / rx->rate_hz,
                       .step_s = 1 / rx->rate_hz};
    add_dds(&radio->chip, &a, 1, 0, re, im);
    const double first = (double)rx->count + round((rx->start_s - tx->start_s) * rx->rate_hz);
    if (radio->chip.source != ENT_SOURCE_DMA || tx->rate_hz != rx->rate_hz ||
        gather(radio, radio, first, ENT_CHUNK) < 0)
        return;
    memcpy(re, radio->scratch.re, ENT_CHUNK * sizeof *re);
    memcpy(im, radio->scratch.im, ENT_CHUNK * sizeof *im);
}

int ent_served_radio_listen(const ent_served_channel *ch, ent_served_radio *radio, float *re,
                            float *im)
{
    if (radio->chip.loopback != 0)
        loop_back(radio, re, im);
    if (radio->chip.loopback != 0 || !ent_ad9361_is_on(&radio->chip, ENT_RX))
        return radio->status;
    const uint64_t first = radio->streams[ENT_RX].count;
    const instant ends[2] = {instant_of(radio, first), instant_of(radio, first + ENT_CHUNK)};
    const double own_hz = ent_ad9361_lo_hz(&radio->chip, ENT_RX);
    ent_chunk_span span = {{ends[0].true_s, ends[1].true_s}, {0}};
    for (int k = 0; k < 2; k++)
        span.lo_turns[k] =
            (own_hz - ch->config.carrier_hz) * ends[k].true_s + own_hz * ends[k].lead_s;
    ent_add_interferer(&ch->config.channel.interferer, &span, re, im);
    const ent_sim_links *links = &ch->links[radio - ch->radios];
    for (const ent_sim_link *link = links->items; link < links->items + links->count; link++) {
        const ent_served_radio *from = &ch->radios[link->from];
        const ent_stream_state *stream = &from->streams[ENT_TX];
        if (ent_served_radio_tx_gain(from) == 0)
            continue;
        const double lo_hz =
            ent_ad9361_lo_hz(&from->chip, ENT_TX) * (1 + 1e-6 * from->crystal.error_ppm);
        ent_rotation path = ent_path_rotation(&link->path, lo_hz - ch->config.carrier_hz,
                                              radio->streams[ENT_RX].rate_hz);
        ent_fade(&path, &link->path, span.true_s);
        const double complex gain = (double complex)path.gain * ent_served_radio_tx_gain(from);
        const arrival a = arrival_of(radio, from, link->path.delay_s, ends);
        if (from->chip.source == ENT_SOURCE_DMA && stream->rate_hz > 0 &&
            !ent_served_radio_is_starved(from)) {
            add_samples(ch, radio, from, &a, path, re, im);
        } else {
            add_tone(&a, 0, gain * (double complex)stream->front.dc, re, im);
            add_dds(&from->chip, &a, gain, (double complex)stream->front.image, re, im);
        }
    }
    return radio->status;
}
