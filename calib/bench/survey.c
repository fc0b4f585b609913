/* The survey: noise floors, then each slot's echo, links and IQ images, and last a trace of f. */
#include "calib/bench/open_loop.h"

#include <errno.h>
#include <stdlib.h>

#define FRAMES 64
#define DETUNING_BINS 12.0 /* a sender's LO offset, to separate TX from RX IQ images */
#define TRACE_FRAMES 32
#define CENTRING_FRAMES 128
#define AGC_RECOVERY_FRAMES 96 /* a large phase step disturbs link AGC for so long */

/* Sums for a mean that is weighted by precision. */
typedef struct {
    double count, weights, sum, squares;
} weighted_mean;

typedef weighted_mean image_ratios[2]; /* a radio's TX and RX IQ image, over the signal's power */

typedef struct {
    ent_survey *survey;
    ent_tally coupling;
} tracer;

double ent_quantisation_power(int converter_bits)
{
    return converter_bits > 0 ? ldexp(1, 2 - 2 * converter_bits) / 6 : 0;
}

static void store_link(const ent_probe *p, image_ratios *images, ent_survey *survey)
{
    const int end = ent_link_end(&p->all->cal->links[p->link], p->radio);
    ent_measured image_powers[2];
    const double level = ent_read_link(p, &survey->links[p->link].gain_db[end], image_powers);
    for (int side = 0; side < 2 && !isnan(level); side++) {
        const ent_measured image = image_powers[side];
        const double power = 2 * level;
        const double weight = ent_square(power / (image.uncertainty + 1e-9 * level));
        weighted_mean *m = &images[side == 0 ? p->sender : p->radio][side];
        m->count++;
        m->weights += weight;
        m->sum += weight * image.value / power;
        m->squares += weight * ent_square(image.value / power);
    }
}

/* With multipath, estimates scatter by more than their noise, which widens the uncertainty. */
static ent_measured image_dbc(const weighted_mean *m)
{
    const double scatter = (m->squares - m->sum * m->sum / m->weights) / fmax(1, m->count - 1);
    return ent_measured_db((ent_measured){m->sum / m->weights, sqrt(fmax(1, scatter) / m->weights)},
                           1);
}

/* Move the LOs of a slot's radios away from the slot. */
static int detune(const ent_probes *all, size_t slot, double bins)
{
    int status = 0;
    for (ent_probe *p = all->probes; p < all->probes + all->count && status == 0; p++) {
        ent_calib_radio *own = p->record;
        const double want_hz = own->lo_hz - (own->slot_hz > 0 ? bins : -bins) * all->bin_hz;
        if (own->slot == slot && bins != 0)
            status = p->hardware->ops->tune(p->hardware->priv, want_hz, &own->lo_hz);
    }
    return status;
}

/* One slot sends. The other radios are silent, so no echo compresses their receivers. */
static int take_turn(ent_probes *all, size_t slot, image_ratios *images, ent_survey *survey)
{
    const ent_calibration *cal = all->cal;
    for (ent_probe *p = all->probes; p < all->probes + all->count; p++) {
        const bool sends = p->record->slot == slot;
        p->meter = sends ? ent_meter_echo : NULL;
        ent_probe_send(p, ent_slot_bins(p, p->radio) * all->bin_hz, sends ? ENT_BEAT_BINS : 0);
    }
    for (size_t arc = 0; arc < 2 * cal->link_count; arc++) {
        const size_t sender = cal->links[arc / 2].ends[arc % 2];
        ent_probe *p = &all->probes[cal->links[arc / 2].ends[1 - arc % 2]];
        if (cal->radios[sender].slot == slot && p->meter != ent_meter_echo) {
            p->meter = ent_meter_link;
            p->sender = sender;
            p->link = arc / 2;
        }
    }
    const int status = ent_probes_listen(all, FRAMES);
    for (const ent_probe *p = all->probes; p < all->probes + all->count && status == 0; p++) {
        if (p->meter == ent_meter_echo)
            ent_read_echo(p, &survey->radios[p->radio]);
        else if (p->meter)
            store_link(p, images, survey);
    }
    return status;
}

static int survey_slots(ent_probes *all, ent_survey *survey)
{
    /* Radios that share hardware cannot be tuned apart. */
    const bool may_detune = !all->probes[all->count - 1].hardware->is_guest;
    const double detuning_bins = may_detune ? DETUNING_BINS : 0;
    image_ratios *images = calloc(all->count + 1, sizeof *images);
    int status = images ? 0 : -ENOMEM;
    for (size_t slot = 0; slot <= all->last_slot && status == 0; slot++) {
        status = detune(all, slot, detuning_bins);
        if (status < 0)
            break;
        status = take_turn(all, slot, images, survey);
        const int retuned = detune(all, slot, -detuning_bins);
        status = status < 0 ? status : retuned;
    }
    for (size_t i = 0; i < all->count && status == 0; i++) {
        ent_surveyed_radio *out = &survey->radios[i];
        out->tx_image_dbc = may_detune ? image_dbc(&images[i][0]) : ENT_UNMEASURED;
        out->rx_image_dbc = may_detune ? image_dbc(&images[i][1]) : ENT_UNMEASURED;
    }
    free(images);
    return status;
}

/* The noise floors come first, since the later stages subtract them. */
static int survey_radios(ent_probes *all)
{
    ent_survey *survey = all->context;
    for (size_t i = 0; i < all->count; i++)
        all->probes[i].meter = ent_meter_spectrum;
    int status = ent_probes_listen(all, FRAMES);
    for (size_t i = 0; i < all->count && status == 0; i++) {
        survey->radios[i].noise_dbfs = ent_noise_dbfs(&all->probes[i]);
        all->probes[i].noise = fmax(0, ent_db_to_power(survey->radios[i].noise_dbfs.value));
    }
    if (status == 0)
        status = survey_slots(all, survey);
    return status < 0 ? status : ent_survey_drift(all, survey);
}

static void meter_coupling(ent_open_loop_nodes *o, size_t radio, const float complex *rx)
{
    (void)rx;
    if (radio == 0)
        ent_tally_add(&((tracer *)o->context)->coupling, ent_node_get_state(o->nodes[0])->coupling);
}

/* The first node steps its phase through a period of f. Its mixer then shows the sum of a_ij f over
 * its neighbours, which stay aligned. */
static int trace_function(ent_open_loop_nodes *o)
{
    tracer *t = o->context;
    const ent_node_config *config = ent_node_get_config(o->nodes[0]);
    const size_t echo_blocks =
        (size_t)(config->loop_delay_s * config->rate_hz / (double)config->block) + 4;
    double degree = 0;
    for (size_t j = 0; j < config->neighbour_count; j++)
        degree += config->neighbours[j].weight;
    const double step_rad = config->harmonics.period_rad / ENT_TRACE_POINTS;
    /* Alignment leaves a few hundredths of a radian, which would shift the whole curve. */
    t->coupling = (ent_tally){0};
    int status = ent_open_loop_run(o, CENTRING_FRAMES, meter_coupling);
    if (status < 0)
        return status;
    const double slope = ent_harmonics_at(&config->harmonics, step_rad / 100) / (step_rad / 100);
    ent_node_step_phase(o->nodes[0], 0, t->coupling.mean / (degree * slope));
    for (size_t at = 0; o->done < ENT_TRACE_POINTS && status == 0; at = o->done++) {
        const size_t steps = o->done - at;
        ent_node_step_phase(o->nodes[0], 0, -step_rad * (double)steps);
        status = ent_open_loop_run(o, echo_blocks + (steps > 1 ? AGC_RECOVERY_FRAMES : 0), NULL);
        t->coupling = (ent_tally){0};
        if (status == 0)
            status = ent_open_loop_run(o, TRACE_FRAMES, meter_coupling);
        const size_t point = (o->done + ENT_TRACE_POINTS / 2) % ENT_TRACE_POINTS;
        const ent_measured sum = ent_tally_mean(&t->coupling, ENT_FRAME_OVERLAP);
        t->survey->trace_x_rad[point] = step_rad * ((double)point - ENT_TRACE_POINTS / 2.0);
        t->survey->trace[point] = (ent_measured){sum.value / degree, sum.uncertainty / degree};
    }
    o->done -= status < 0;
    return status;
}

int ent_survey_bench(ent_survey *s, ent_calibration *cal, ent_stream *stream,
                     const ent_node_config *config, const double *weights)
{
    const size_t count = ent_stream_radios(stream)->count;
    s->radios = calloc(count, sizeof *s->radios);
    s->links = calloc(cal->link_count + 1, sizeof *s->links);
    cal->stage = ENT_CALIB_SURVEY;
    int status = s->radios && s->links ? ent_with_probes(cal, stream, survey_radios, s) : -ENOMEM;
    if (status == 0 && count > 1) {
        ent_open_loop_nodes o = {cal, stream, *config, weights, .context = &(tracer){.survey = s}};
        o.config.reference = ENT_REFERENCE_ECHO;
        status = ent_open_loop_measure(&o, trace_function, ENT_LINK_AGC_FRAMES, TRACE_FRAMES);
        s->trace_count = ENT_TRACE_POINTS;
    }
    cal->stage = ENT_CALIB_DONE;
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
