#include "tests/support/shared_air.h"

#include "hil/base/memory.h"
#include "radio/sim.h"
#include "radio/stream.h"
#include "tests/support/check.h"

typedef struct {
    ent_shared_node *nodes[AIR_MAX_NODES];
    double rx_gains_db[AIR_MAX_NODES];
    air_record record;
    size_t recorded;
} network;

ent_shared_config air_node_config(size_t index, size_t components)
{
    ent_shared_config config = {.rate_hz = AIR_BLOCK / AIR_BLOCK_S,
                                .carrier_hz = 915e6,
                                .block = AIR_BLOCK,
                                .components = components,
                                .half_range = 20,
                                .spread = 5,
                                .seed = index + 1};
    for (size_t k = 0; k < components; k++) {
        config.value[k] = (double)index / 2;
        config.precision[k * components + k] = 1;
    }
    return config;
}

static void exchange(void *context, size_t radio, const float complex *rx, float complex *tx)
{
    network *n = context;
    ent_shared_node_step(n->nodes[radio], rx, tx);
    if (radio > 0 || n->recorded == n->record.blocks)
        return;
    memcpy(n->record.rx[n->recorded], rx, sizeof *n->record.rx);
    memcpy(n->record.tx[n->recorded], tx, sizeof *n->record.tx);
    n->record.statuses[n->recorded++] = *ent_shared_node_status(n->nodes[0]);
}

static void open_radios(ent_radio_set *set, size_t count)
{
    ent_link_config links[AIR_MAX_NODES * AIR_MAX_NODES];
    const ent_shared_config node = air_node_config(0, 1);
    ent_channel_config config = {ent_impairments_of(ENT_PROFILE_PLUTO),
                                 .seed = 1,
                                 .radio_count = count,
                                 .links = links,
                                 .carrier_hz = node.carrier_hz,
                                 .rate_hz = node.rate_hz,
                                 .block = node.block};
    config.channel.gain_mismatch_db = 0;
    for (size_t from = 0; from < count; from++)
        for (size_t to = 0; to < count; to++)
            if (from != to)
                links[config.link_count++] = (ent_link_config){from, to, 1, (double)NAN, 0};
    assert_int_equal(ent_sim_open(set, &config), 0);
}

static void follow_gains(network *n, const ent_radio_set *set)
{
    for (size_t i = 0; i < set->count; i++) {
        const ent_radio *radio = &set->radios[i];
        const double wanted_db = ent_shared_node_status(n->nodes[i])->rx_gain_db;
        if (wanted_db != n->rx_gains_db[i])
            assert_int_equal(radio->ops->set_rx_gain(radio->priv, wanted_db, &n->rx_gains_db[i]),
                             0);
    }
}

air_record record_air(size_t nodes, size_t components, double duration_s)
{
    assert_in_range(nodes, 1, AIR_MAX_NODES);
    const size_t blocks = (size_t)(duration_s / AIR_BLOCK_S);
    network n = {.record = {blocks, ent_alloc(blocks, sizeof *n.record.rx),
                            ent_alloc(blocks, sizeof *n.record.tx),
                            ent_alloc(blocks, sizeof *n.record.statuses)}};
    for (size_t i = 0; i < nodes; i++) {
        const ent_shared_config config = air_node_config(i, components);
        assert_int_equal(ent_shared_node_create(&n.nodes[i], &config), 0);
        n.rx_gains_db[i] = ENT_RADIO_DEFAULT_GAIN_DB;
    }
    ent_radio_set set;
    ent_stream *stream;
    open_radios(&set, nodes);
    assert_int_equal(ent_stream_create(&stream, &set, 1), 0);
    set.start_clock(set.priv);
    while (n.recorded < blocks) {
        assert_int_equal(ent_stream_run(stream, 1, exchange, &n), 0);
        follow_gains(&n, &set);
    }
    ent_stream_destroy(stream);
    set.close(set.priv);
    for (size_t i = 0; i < nodes; i++)
        ent_shared_node_destroy(n.nodes[i]);
    return n.record;
}

void free_air_record(air_record *record)
{
    free(record->rx);
    free(record->tx);
    free(record->statuses);
}
