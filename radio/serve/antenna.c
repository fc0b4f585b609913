/* What reaches one virtual Pluto from each transmitter. */
#include "dsp/maths.h"
#include "radio/serve/station.h"
#include "radio/sim/interferer.h"

#include <errno.h>
#include <string.h>

/* Within these the plain resampler serves: a shift this small folds nothing into the passband. */
#define MAX_SLIDE 1e-3
#define MAX_STEP_TURNS (0.5 - ENT_RADIO_PASSBAND)

typedef struct {
    double true_s, lead_s;
} instant;

/* Where a chunk starts on the sender's clock and against the listener's LO, and how far both move
 * in a sample. */
typedef struct {
    double sent_s, step_s;
    double turns, step_turns;
} arrival;

static instant instant_of(const ent_station *s, uint64_t sample)
{
    const ent_stream_state *run = &s->runs[ENT_RX];
    const double own_s = run->start_s + (double)sample / run->rate_hz;
    const double true_s =
        ent_crystal_true_time(&s->crystal, own_s * ENT_CRYSTAL_UNITS_HZ) / ENT_CRYSTAL_UNITS_HZ;
    return (instant){true_s, ent_station_lead_s(s, true_s)};
}

/* Each LO turns with its own crystal, as each sample clock does. */
static arrival arrival_of(const ent_station *to, const ent_station_link *link,
                          const instant ends[2])
{
    const double from_hz = ent_unit_lo_hz(link->from->unit, ENT_TX);
    const double to_hz = ent_unit_lo_hz(to->unit, ENT_RX);
    double sent_s[2];
    double turns[2];
    for (int k = 0; k < 2; k++) {
        const double left_s = ends[k].true_s - link->path.delay_s;
        const double lead_s = ent_station_lead_s(link->from, left_s);
        sent_s[k] = left_s + lead_s;
        turns[k] = (from_hz - to_hz) * ends[k].true_s + from_hz * lead_s - to_hz * ends[k].lead_s;
    }
    return (arrival){sent_s[0], (sent_s[1] - sent_s[0]) / ENT_CHUNK, turns[0] - floor(turns[0]),
                     (turns[1] - turns[0]) / ENT_CHUNK};
}

/* Copy n sent samples into the listener's scratch, with zeros for those that the ring lacks. */
static int gather(ent_station *to, const ent_station *from, double first, size_t n)
{
    if (ent_planes_reserve(&to->scratch, n) < 0)
        return to->status = -ENOMEM;
    memset(to->scratch.re, 0, n * sizeof(float));
    memset(to->scratch.im, 0, n * sizeof(float));
    const size_t size = from->sent.size;
    const double count = (double)from->runs[ENT_TX].count;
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

static void resample(const ent_medium *m, const ent_planes *in, const ent_path *path, float *re,
                     float *im)
{
    float midpoints[2][ENT_RESAMPLER_SPAN];
    const ent_doubled doubled = {
        {{in->re + ENT_MIDPOINT_LEAD, midpoints[0]}, {in->im + ENT_MIDPOINT_LEAD, midpoints[1]}}};
    ent_resampler_double(m->resampler, in->re, midpoints[0], ENT_RESAMPLER_SPAN);
    ent_resampler_double(m->resampler, in->im, midpoints[1], ENT_RESAMPLER_SPAN);
    ent_resampler_add(m->resampler, path, &doubled, 0, re, im);
}

static void hear_samples(const ent_medium *m, ent_station *to, const ent_station_link *link,
                         const arrival *a, ent_rotation path, float *re, float *im)
{
    const ent_stream_state *run = &link->from->runs[ENT_TX];
    const double sample = (a->sent_s - run->start_s) * run->rate_hz;
    const double whole = floor(sample);
    path.turns += a->turns;
    path.step_turns += a->step_turns;
    ent_crossing c = {.ratio = a->step_s * run->rate_hz,
                      .step_turns = path.step_turns,
                      .gain = (double complex)path.gain * ent_phasor(ENT_TWO_PI * path.turns)};
    if (fabs(c.ratio - 1) < MAX_SLIDE && fabs(c.step_turns) < MAX_STEP_TURNS) {
        const int lead = ENT_RESAMPLER_LEAD + ENT_MIDPOINT_LEAD;
        if (gather(to, link->from, whole - lead, ENT_RESAMPLER_SPAN + ENT_MIDPOINT_TAPS) == 0)
            resample(m, &to->scratch, &(ent_path){sample - whole, c.ratio - 1, path}, re, im);
        return;
    }
    const size_t reach = ent_bandpass_reach(&c);
    const size_t n = (size_t)(c.ratio * ENT_CHUNK) + 2 * reach + 2;
    c.start = (double)reach + sample - whole;
    if (reach > 0 && gather(to, link->from, whole - (double)reach, n) == 0)
        ent_bandpass_add(m->bandpass, &c, to->scratch.re, to->scratch.im, n, re, im);
}

static void hear_tone(const arrival *a, double hz, double complex size, float *re, float *im)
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
 * listener, so that an idle radio costs nothing at its own rate. A DDS tone is a sine. */
static void hear_dds(const ent_unit *u, const arrival *a, double complex gain, double complex image,
                     float *re, float *im)
{
    for (int k = 0; k < ENT_DDS_TONES && u->source == ENT_SOURCE_DDS; k++) {
        const double complex axis = k < ENT_DDS_TONES / 2 ? 1 + image : I * (1 - image);
        const double complex half =
            u->dds[k].scale * ent_phasor(ENT_TWO_PI * u->dds[k].phase_mdeg / 360e3) / (2 * I);
        const double hz = u->dds[k].frequency_hz * ENT_CRYSTAL_HZ / u->crystal_hz;
        hear_tone(a, hz, gain * axis * half, re, im);
        hear_tone(a, -hz, gain * axis * conj(half), re, im);
    }
}

/* Inside the chip: the samples as they were queued. */
static void loop_back(ent_station *s, float *re, float *im)
{
    const ent_stream_state *rx = &s->runs[ENT_RX];
    const ent_stream_state *tx = &s->runs[ENT_TX];
    const arrival a = {.sent_s = rx->start_s + (double)rx->count / rx->rate_hz,
                       .step_s = 1 / rx->rate_hz};
    hear_dds(s->unit, &a, 1, 0, re, im);
    const double first = (double)rx->count + round((rx->start_s - tx->start_s) * rx->rate_hz);
    if (s->unit->source != ENT_SOURCE_DMA || tx->rate_hz != rx->rate_hz ||
        gather(s, s, first, ENT_CHUNK) < 0)
        return;
    memcpy(re, s->scratch.re, ENT_CHUNK * sizeof *re);
    memcpy(im, s->scratch.im, ENT_CHUNK * sizeof *im);
}

int ent_station_listen(const ent_medium *m, ent_station *s, float *re, float *im)
{
    if (s->unit->loopback != 0) {
        loop_back(s, re, im);
        return s->status;
    }
    const uint64_t first = s->runs[ENT_RX].count;
    const instant ends[2] = {instant_of(s, first), instant_of(s, first + ENT_CHUNK)};
    const double own_hz = ent_unit_lo_hz(s->unit, ENT_RX);
    ent_chunk_span span = {{ends[0].true_s, ends[1].true_s}, {0}};
    for (int k = 0; k < 2; k++)
        span.lo_turns[k] = (own_hz - m->air.carrier_hz) * ends[k].true_s + own_hz * ends[k].lead_s;
    if (ent_unit_is_on(s->unit, ENT_RX))
        ent_hear_interferer(&m->air.channel.interferer, &span, re, im);
    for (size_t k = 0; k < s->link_count && ent_unit_is_on(s->unit, ENT_RX); k++) {
        const ent_station_link *link = &s->links[k];
        const ent_stream_state *run = &link->from->runs[ENT_TX];
        if (ent_station_tx_gain(link->from) == 0)
            continue;
        const double lo_hz =
            ent_unit_lo_hz(link->from->unit, ENT_TX) * (1 + 1e-6 * link->from->crystal.error_ppm);
        ent_rotation path =
            ent_path_rotation(&link->path, lo_hz - m->air.carrier_hz, s->runs[ENT_RX].rate_hz);
        ent_fade(&path, &link->path, span.true_s);
        const double complex gain = (double complex)path.gain * ent_station_tx_gain(link->from);
        const arrival a = arrival_of(s, link, ends);
        if (link->from->unit->source == ENT_SOURCE_DMA && run->rate_hz > 0 &&
            !ent_station_is_starved(link->from)) {
            hear_samples(m, s, link, &a, path, re, im);
        } else {
            hear_tone(&a, 0, gain * (double complex)run->front.dc, re, im);
            hear_dds(link->from->unit, &a, gain, (double complex)run->front.image, re, im);
        }
    }
    return s->status;
}
