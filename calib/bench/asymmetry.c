/* A group of radios sends at once, each a beat at a frequency of its own. In one cycle each radio
 * takes every frequency in turn. So both directions of a link are sounded at the same frequencies,
 * which cancels multipath and filters, and at the same times, which cancels fading. */
#include "calib/bench/asymmetry.h"

#include <errno.h>
#include <stdlib.h>

#define MIN_FREQUENCIES 8
#define MAX_GROUP 16
#define SPACING_BINS 128
#define HALF_WIDTH_BINS 10 /* leaves the crystals room to drift */
#define STEP_FRAMES 16
#define BACKOFF_DB 6.0 /* so that a radio's echo hardly compresses its receiver */
#define MIN_CYCLES 2
#define MIN_DEGREES 6 /* of freedom in the scatter between cycles */
#define MAX_CYCLES 8
#define TARGET_DB 0.01 /* the uncertainty of a balance at which a group has been sounded enough */
#define MAX_UNCERTAINTY_DB 0.5
#define CLEAR_DB 0.1 /* links with more noise than this in a cycle say little of the scatter */

/* What one radio of the group hears of another. */
typedef struct {
    double complex z, z_squared; /* the beat, summed over the frames of a step */
    double power;
    double level, variance; /* the beat's magnitude and its noise, summed over a cycle's steps */
} direction;

/* A pair's asymmetry in each cycle, and the variance that the frames' noise explains. */
typedef struct {
    ent_tally db, noise_db2;
} pair;

typedef struct {
    size_t frequencies, count;
    size_t members[MAX_GROUP];
    size_t *places; /* of each radio among the members, or ENT_NO_NEIGHBOUR */
    direction heard[MAX_GROUP][MAX_GROUP]; /* by listener, then sender */
    pair pairs[MAX_GROUP][MAX_GROUP];
    bool *has_sounded_parent; /* by radio */
    ent_measured *asymmetries_db;
} group;

/* The quarter step puts each IQ image midway between two frequencies. */
static double frequency_hz(const group *g, size_t index, double bin_hz)
{
    const double steps =
        (double)(index % g->frequencies) - floor((double)g->frequencies / 2) + 0.25;
    return steps * SPACING_BINS * bin_hz;
}

/* The phase noise of the listener's echo carries a beat too, so the beat on either side is taken
 * off. */
static double complex beat_of(const ent_probe *p, size_t sender)
{
    const long lower = lrint(ent_slot_bins(p, sender)) - ENT_BEAT_BINS / 2;
    double complex z = 0;
    for (long side = -1; side <= 1; side++)
        z += (side == 0 ? 1 : -0.5) * ent_detector_beat(p->detector,
                                                        lower + side * (2 * HALF_WIDTH_BINS + 1),
                                                        HALF_WIDTH_BINS, ENT_BEAT_BINS)
                                          .beat;
    return z;
}

static void meter_group(ent_probe *p)
{
    group *g = p->all->context;
    for (size_t j = 0; j < g->count; j++) {
        direction *d = &g->heard[g->places[p->radio]][j];
        if (p->sums.frames == 0)
            *d = (direction){.level = d->level, .variance = d->variance};
        const double complex z = beat_of(p, g->members[j]);
        d->z += z;
        d->z_squared += z * z;
        d->power += ent_power(z);
    }
}

/* Fading leaves a beat's phase alone, so the scatter across that phase is the noise. */
static void end_step(direction *d, double frames, double rx_gain_db)
{
    const double complex mean = d->z / frames;
    const double along = creal(d->z_squared * conj(mean * mean)) / (ent_power(mean) + 1e-300);
    const double quadrature_power = fmax(0, d->power - along) / (2 * (frames - 1));
    const double gain = ent_db_to_power(rx_gain_db);
    d->level += cabs(mean) / gain;
    d->variance += ENT_FRAME_OVERLAP * quadrature_power / frames / ent_square(gain);
}

static int sound_step(ent_probes *all, size_t step)
{
    group *g = all->context;
    for (ent_probe *p = all->probes; p < all->probes + all->count; p++) {
        const size_t place = g->places[p->radio];
        const bool sends = place != ENT_NO_NEIGHBOUR;
        p->record->slot_hz = sends ? frequency_hz(g, place + step, all->bin_hz) : 0;
        p->meter = sends ? meter_group : NULL;
        ent_probe_send(p, ent_slot_hz(all->cal, p->radio, p->radio), sends ? ENT_BEAT_BINS : 0);
    }
    const int status = ent_probes_listen(all, STEP_FRAMES);
    for (size_t i = 0; i < g->count && status == 0; i++) {
        const ent_probe *p = &all->probes[g->members[i]];
        for (size_t j = 0; j < g->count; j++)
            end_step(&g->heard[i][j], p->sums.frames, p->record->rx_gain_db);
    }
    return status;
}

static int sound_cycle(ent_probes *all)
{
    group *g = all->context;
    for (size_t cell = 0; cell < (size_t)MAX_GROUP * MAX_GROUP; cell++)
        g->heard[cell / MAX_GROUP][cell % MAX_GROUP] = (direction){0};
    int status = 0;
    for (size_t step = 0; step < g->frequencies && status == 0; step++)
        status = sound_step(all, step);
    for (size_t i = 0; i < g->count && status == 0; i++) {
        for (size_t j = 0; j < g->count; j++) {
            const direction *there = &g->heard[i][j];
            const direction *back = &g->heard[j][i];
            if (!(there->level > 0 && back->level > 0))
                continue;
            ent_tally_add(&g->pairs[i][j].db, ent_power_to_db(there->level / back->level));
            ent_tally_add(&g->pairs[i][j].noise_db2,
                          ent_square(10 / log(10)) * (there->variance / ent_square(there->level) +
                                                      back->variance / ent_square(back->level)));
        }
    }
    return status;
}

/* The variance between cycles beyond the noise, as a channel that changes makes it. A few cycles
 * say little of one link, so it is pooled over the group. */
static double excess_db2(const group *g)
{
    double sum = 0;
    double total = 1e-300;
    for (size_t i = 0; i < g->count; i++) {
        for (const pair *p = g->pairs[i]; p < g->pairs[i] + i; p++) {
            if (p->db.count < 2)
                continue;
            const double weight = 1 / ent_square(p->noise_db2.mean + ent_square(CLEAR_DB));
            sum += weight * (p->db.squares / (p->db.count - 1) - p->noise_db2.mean);
            total += weight;
        }
    }
    return fmax(0, sum / total);
}

static ent_measured asymmetry_of(const pair *p, double excess)
{
    const double uncertainty_db = sqrt((p->noise_db2.mean + excess) / p->db.count + 1e-8);
    return uncertainty_db < MAX_UNCERTAINTY_DB ? (ent_measured){p->db.mean, uncertainty_db}
                                               : ENT_UNMEASURED;
}

/* Whether the links of each member that has any fix its balance well enough. */
static bool is_precise(const group *g, size_t cycles)
{
    const size_t degrees = (cycles - 1) * g->count * (g->count - 1) / 2;
    if (cycles < MIN_CYCLES || degrees < MIN_DEGREES)
        return false;
    const double excess = excess_db2(g);
    for (size_t i = 0; i < g->count; i++) {
        double precision = 0;
        for (size_t j = 0; j < g->count; j++) {
            const ent_measured x = asymmetry_of(&g->pairs[i][j], excess);
            precision += j != i && !isnan(x.value) ? 1 / ent_square(x.uncertainty) : 0;
        }
        if (precision > 0 && precision < 1 / ent_square(TARGET_DB))
            return false;
    }
    return true;
}

static int sound_group(ent_probes *all)
{
    group *g = all->context;
    for (size_t cell = 0; cell < (size_t)MAX_GROUP * MAX_GROUP; cell++)
        g->pairs[cell / MAX_GROUP][cell % MAX_GROUP] = (pair){0};
    int status = 0;
    for (size_t cycles = 0; cycles < MAX_CYCLES && status == 0 && !is_precise(g, cycles); cycles++)
        status = sound_cycle(all);
    const double excess = excess_db2(g);
    for (size_t k = 0; k < all->cal->link_count && status == 0; k++) {
        const ent_calib_link *link = &all->cal->links[k];
        const size_t i = g->places[link->ends[0]];
        const size_t j = g->places[link->ends[1]];
        if (!link->usable || i == ENT_NO_NEIGHBOUR || j == ENT_NO_NEIGHBOUR)
            continue;
        const ent_measured x = asymmetry_of(&g->pairs[i][j], excess);
        if (isnan(g->asymmetries_db[k].value) || x.uncertainty < g->asymmetries_db[k].uncertainty)
            g->asymmetries_db[k] = x;
    }
    return status;
}

static void add_member(group *g, size_t radio)
{
    if (g->places[radio] != ENT_NO_NEIGHBOUR)
        return;
    g->places[radio] = g->count;
    g->members[g->count++] = radio;
}

/* The next group takes links of the spanning tree that have not been sounded, first those that add
 * one member. Other radios fill it up. Returns false if no such link is left. */
static bool choose_group(group *g, const ent_calibration *cal, size_t radios)
{
    g->count = 0;
    for (size_t i = 0; i < radios; i++)
        g->places[i] = ENT_NO_NEIGHBOUR;
    for (size_t most = 1; most <= 2;) {
        size_t i = 1;
        for (; i < radios; i++) {
            const size_t added = (size_t)(g->places[i] == ENT_NO_NEIGHBOUR) +
                                 (size_t)(g->places[ent_parent_radio(cal, i)] == ENT_NO_NEIGHBOUR);
            if (!g->has_sounded_parent[i] && added <= most && g->count + added <= g->frequencies)
                break;
        }
        most = i < radios ? 1 : most + 1;
        if (i < radios) {
            add_member(g, ent_parent_radio(cal, i));
            add_member(g, i);
            g->has_sounded_parent[i] = true;
        }
    }
    for (size_t i = 0; i < radios && g->count > 0 && g->count < g->frequencies; i++)
        add_member(g, i);
    return g->count > 0;
}

static int sound_groups(ent_probes *all)
{
    ent_calibration *cal = all->cal;
    group *g = all->context;
    cal->stage = ENT_CALIB_LINKS;
    int status = 0;
    while (status == 0 && choose_group(g, cal, all->count))
        status = sound_group(all);
    for (ent_probe *p = all->probes; p < all->probes + all->count && status == 0; p++)
        status = p->hardware->ops->tune(p->hardware->priv, cal->carrier_hz, &p->record->lo_hz);
    /* What is still on its way must not pass for a node's signal. */
    if (status == 0)
        status = ent_stream_run(all->stream, all->settle_blocks, NULL, NULL);
    for (size_t k = 0; k < cal->link_count; k++)
        cal->links[k].usable = !isnan(g->asymmetries_db[k].value);
    return status < 0 ? status : ent_build_spanning_tree(cal, all->count);
}

/* Each radio has a slot of its own, so that they take turns while their clocks are unknown. */
static int run_stages(ent_calibration *cal, ent_stream *stream, group *g)
{
    const ent_radio_set *set = ent_stream_radios(stream);
    const size_t room = (size_t)(2 * ENT_RADIO_PASSBAND * (double)(2 * set->block)) / SPACING_BINS;
    g->frequencies = ent_min_size(set->count < MIN_FREQUENCIES ? MIN_FREQUENCIES : set->count,
                                  ent_min_size(MAX_GROUP, room));
    if (g->frequencies < 2)
        return -EINVAL;
    cal->backoff_db = BACKOFF_DB;
    for (size_t i = 0; i < set->count; i++)
        cal->radios[i] = (ent_calib_radio){
            .slot = i, .slot_hz = frequency_hz(g, i, set->rate_hz / (double)(2 * set->block))};
    int status = ent_calibrate_levels(cal, stream);
    if (status == 0)
        status = ent_calibrate_clocks(cal, stream);
    return status < 0 ? status : ent_with_probes(cal, stream, sound_groups, g);
}

int ent_measure_asymmetries(ent_calibration *cal, ent_stream *stream, ent_measured *asymmetries_db)
{
    const size_t radios = ent_stream_radios(stream)->count;
    for (size_t k = 0; k < cal->link_count; k++)
        asymmetries_db[k] = ENT_UNMEASURED;
    group *g = calloc(1, sizeof *g);
    if (!g)
        return -ENOMEM;
    g->places = calloc(radios, sizeof *g->places);
    g->has_sounded_parent = calloc(radios, sizeof *g->has_sounded_parent);
    g->asymmetries_db = asymmetries_db;
    const int status = g->places && g->has_sounded_parent ? run_stages(cal, stream, g) : -ENOMEM;
    free(g->places);
    free(g->has_sounded_parent);
    free(g);
    return status;
}
