/* The public face of dsp/node.h, which stays free to change. */
#include "hil/api/entrain.h"

#include "dsp/maths.h"
#include "dsp/node.h"

#include <errno.h>
#include <stdlib.h>

#define CLEARANCE_BINS 16
#define MAX_SAMPLE 1e6F
#define UNIT_LEVEL (ENT_TX_RMS * ENT_TX_RMS / 2) /* of the beat, over a power gain of 1 */

struct entrain_node {
    ent_node_config config;
    ent_neighbour *neighbours;
    ent_node *started; /* NULL until then */
};

/* NaN is not. */
static bool is_within(double value, double min, double max)
{
    return value >= min && value <= max;
}

static double bin_hz(const ent_node_config *c)
{
    return c->rate_hz / (double)(2 * c->block);
}

static bool is_in_band(const ent_node_config *c, double slot_hz, double clock_ppm)
{
    const double place_hz = slot_hz - (c->carrier_hz + slot_hz) * clock_ppm / (1e6 + clock_ppm);
    return fabs(place_hz) <= c->rate_hz / 2 - CLEARANCE_BINS * bin_hz(c);
}

static bool is_free(const ent_node_config *c, double slot_hz)
{
    double nearest_hz = fabs(slot_hz - c->slot_hz);
    for (size_t j = 0; j < c->neighbour_count; j++)
        nearest_hz = fmin(nearest_hz, fabs(slot_hz - c->neighbours[j].slot_hz));
    return is_in_band(c, slot_hz, 0) && nearest_hz >= (CLEARANCE_BINS - 1e-6) * bin_hz(c);
}

const char *entrain_version(void)
{
    return ENTRAIN_VERSION;
}

int entrain_node_create(entrain_node **out, double rate_hz, size_t block, double carrier_hz,
                        double slot_hz)
{
    const ent_node_config config = {.rate_hz = rate_hz,
                                    .block = block,
                                    .beat_bins = ENT_BEAT_BINS,
                                    .loop_delay_s = 0.03,
                                    .carrier_hz = carrier_hz,
                                    .lo_hz = carrier_hz,
                                    .slot_hz = slot_hz,
                                    .nominal_link_gain = 1,
                                    .parent = ENT_NO_NEIGHBOUR};
    if (!out || !is_within(rate_hz, 1e3, 1e9) || !is_within((double)block, 256, 1 << 20) ||
        (block & (block - 1)) != 0 || !is_within(carrier_hz, rate_hz, 1e12) ||
        !is_in_band(&config, slot_hz, 0))
        return -EINVAL;
    entrain_node *node = malloc(sizeof *node);
    if (!node)
        return -ENOMEM;
    *node = (entrain_node){.config = config};
    *out = node;
    return 0;
}

int entrain_node_add_neighbour(entrain_node *node, double slot_hz, double weight, double power_gain,
                               double delay_s)
{
    if (!node)
        return -EINVAL;
    if (node->started)
        return -EBUSY;
    ent_node_config *c = &node->config;
    if (!is_free(c, slot_hz) || !is_within(weight, 0, 1e6) || !is_within(power_gain, 1e-15, 1e12) ||
        !is_within(fabs(delay_s), 0, (double)c->block / (8 * c->rate_hz)))
        return -EINVAL;
    ent_neighbour *grown = realloc(node->neighbours, (c->neighbour_count + 1) * sizeof *grown);
    if (!grown)
        return -ENOMEM;
    grown[c->neighbour_count++] =
        (ent_neighbour){slot_hz, weight, power_gain * UNIT_LEVEL, delay_s};
    c->neighbours = node->neighbours = grown;
    return 0;
}

static int set_before_start(const entrain_node *node, double *field, double value, double min,
                            double max)
{
    if (node->started)
        return -EBUSY;
    if (!is_within(value, min, max))
        return -EINVAL;
    *field = value;
    return 0;
}

int entrain_node_set(entrain_node *node, int quantity, double value)
{
    if (!node)
        return -EINVAL;
    ent_node_config *c = &node->config;
    switch (quantity) {
    case ENTRAIN_OMEGA_RAD_S:
        if (!is_within(fabs(value), 0, ENT_TWO_PI * bin_hz(c) / 4))
            return -EINVAL;
        c->omega_rad_s[0] = value;
        if (node->started)
            ent_node_set_omega(node->started, 0, value);
        return 0;
    case ENTRAIN_GAIN_RAD_S:
        return set_before_start(node, c->gain_rad_s, value, 0, 1e6);
    case ENTRAIN_LOOP_DELAY_S:
        return set_before_start(node, &c->loop_delay_s, value, 0, 10);
    case ENTRAIN_CLOCK_PPM:
        return set_before_start(node, &c->clock_ppm, value, -1000, 1000);
    default:
        return -ENOTSUP;
    }
}

int entrain_node_get(const entrain_node *node, int quantity, double *value)
{
    if (!node || !value)
        return -EINVAL;
    const ent_node_config *c = &node->config;
    const ent_node_state at_rest = {.clock_ppm = c->clock_ppm};
    const ent_node_state *state = node->started ? ent_node_get_state(node->started) : &at_rest;
    const double values[] = {
        [ENTRAIN_OMEGA_RAD_S] = c->omega_rad_s[0],
        [ENTRAIN_GAIN_RAD_S] = c->gain_rad_s[0],
        [ENTRAIN_LOOP_DELAY_S] = c->loop_delay_s,
        [ENTRAIN_CLOCK_PPM] = state->clock_ppm,
        [ENTRAIN_TIME_S] = state->time_s,
        [ENTRAIN_THETA_RAD] = state->theta_rad,
        [ENTRAIN_RATE_RAD_S] = state->rate_rad_s,
        [ENTRAIN_ECHO_GAIN] = node->started ? ent_node_echo_level(node->started) / UNIT_LEVEL : 0,
    };
    if (quantity < ENTRAIN_OMEGA_RAD_S || (size_t)quantity >= sizeof values / sizeof *values)
        return -ENOTSUP;
    *value = values[quantity];
    return 0;
}

int entrain_node_start(entrain_node *node)
{
    if (!node)
        return -EINVAL;
    if (node->started)
        return -EBUSY;
    ent_node_config *c = &node->config;
    if (c->neighbour_count == 0 && c->gain_rad_s[0] > 0)
        return -ENOTCONN;
    for (size_t j = 0; j <= c->neighbour_count; j++)
        if (!is_in_band(c, j == 0 ? c->slot_hz : c->neighbours[j - 1].slot_hz, c->clock_ppm))
            return -ERANGE;
    /* No block comes back before the next step, however short the caller's path. */
    c->settle_blocks = (size_t)ceil(2 * fmax(1, c->loop_delay_s * 2 * bin_hz(c))) + 2;
    return ent_node_create(&node->started, c);
}

int entrain_node_step(entrain_node *node, const float *rx, float *tx, size_t count)
{
    if (!node || !rx || !tx || count != node->config.block)
        return -EINVAL;
    if (!node->started)
        return -EAGAIN;
    /* One NaN would stay in theta and in every level for good. */
    int wild = 0;
    for (size_t i = 0; i < 2 * count; i++)
        wild |= !(fabsf(rx[i]) <= MAX_SAMPLE);
    if (wild)
        return -EDOM;
    ent_node_step(node->started, (const float complex *)rx, (float complex *)tx);
    return 0;
}

int entrain_node_get_link(const entrain_node *node, size_t neighbour, double *power_gain,
                          double *angle_rad)
{
    if (!node || !power_gain || !angle_rad || neighbour >= node->config.neighbour_count)
        return -EINVAL;
    if (!node->started)
        return -EAGAIN;
    const double complex beat = ent_node_link(node->started, 0, neighbour);
    *power_gain = ent_magnitude(beat) / UNIT_LEVEL;
    *angle_rad = beat == 0 ? 0 : carg(beat);
    return 0;
}

void entrain_node_destroy(entrain_node *node)
{
    if (!node)
        return;
    ent_node_destroy(node->started);
    free(node->neighbours);
    free(node);
}
