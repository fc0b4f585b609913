/* Prints the share of a core that a node with four neighbours takes at 1 MS/s: in slots, or in the
 * shared band if it is given a number of components. */
#include "dsp/node.h"
#include "dsp/tones.h"
#include "radio/clock.h"
#include "tests/support/shared_air.h"

#include <stdio.h>
#include <stdlib.h>

enum { BLOCK = 2048, BLOCKS = 20000, HEARD = 64 };

static int time_slots(void)
{
    static const ent_neighbour neighbours[] = {
        {-250e3, 1, 1e-4, 0}, {-125e3, 1, 1e-4, 0}, {187.5e3, 1, 1e-4, 0}, {312.5e3, 1, 1e-4, 0}};
    static float complex rx[HEARD][BLOCK];
    static float complex tx[BLOCK];
    const ent_node_config config = {.rate_hz = 1e6,
                                    .block = BLOCK,
                                    .beat_bins = ENT_BEAT_BINS,
                                    .carrier_hz = 915e6,
                                    .lo_hz = 915e6,
                                    .slot_hz = 62.5e3,
                                    .neighbours = neighbours,
                                    .neighbour_count = 4,
                                    .settle_blocks = 20,
                                    .parent = ENT_NO_NEIGHBOUR,
                                    .hold_blocks = 300};
    ent_node *node;
    ent_tones *tones;
    if (ent_node_create(&node, &config) < 0 || ent_tones_create(&tones, 1e6) < 0)
        return 1;
    const double beat_rad_s = ent_beat_rad_s(1e6, BLOCK, ENT_BEAT_BINS);
    for (size_t k = 0; k < 5; k++) {
        ent_tones_render(tones, (k < 4 ? neighbours[k].slot_hz : config.slot_hz) - 1e6 / BLOCK, 0,
                         beat_rad_s, tx, BLOCK);
        for (size_t i = 0; i < (size_t)HEARD * BLOCK; i++)
            rx[i / BLOCK][i % BLOCK] += (k < 4 ? 0.028F : 0.35F) * tx[i % BLOCK];
    }
    const double start_s = ent_clock_s();
    for (size_t b = 0; b < BLOCKS; b++)
        ent_node_step(node, rx[b % HEARD], tx);
    const double share = (ent_clock_s() - start_s) / (1e-6 * BLOCK * BLOCKS);
    const bool has_heard = ent_node_hears(node, 0, 3) && ent_node_get_state(node)->is_closed;
    ent_tones_destroy(tones);
    ent_node_destroy(node);
    return has_heard && printf("%g\n", share) > 0 ? 0 : 1;
}

/* A node only works in full while it finds its echo, so it is given again what it heard in a
 * network. The time counts from its first lock. */
static int time_shared(size_t components)
{
    static float complex tx[AIR_BLOCK];
    const ent_shared_config config = air_node_config(0, components);
    ent_shared_node *node;
    if (ent_shared_node_create(&node, &config) < 0)
        return 1;
    air_record heard = record_air(5, components, 10);
    const ent_shared_status *status = ent_shared_node_status(node);
    size_t first = 0;
    while (first < heard.blocks && status->state != ENT_SHARED_LOCKED)
        ent_shared_node_step(node, heard.rx[first++], tx);
    const double start_s = ent_clock_s();
    for (size_t b = first; b < heard.blocks; b++)
        ent_shared_node_step(node, heard.rx[b], tx);
    const double share = (ent_clock_s() - start_s) / (AIR_BLOCK_S * (double)(heard.blocks - first));
    const bool has_locked = first < heard.blocks / 2 && status->state == ENT_SHARED_LOCKED;
    free_air_record(&heard);
    ent_shared_node_destroy(node);
    return has_locked && printf("%g\n", share) > 0 ? 0 : 1;
}

int main(int argc, char **argv)
{
    const size_t components = argc > 1 ? strtoul(argv[1], NULL, 10) : 0;
    if (components > ENT_MAX_SHARED_COMPONENTS)
        return 1;
    return components > 0 ? time_shared(components) : time_slots();
}
