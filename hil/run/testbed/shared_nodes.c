/* The nodes of the shared band on a testbed. The host moves their blocks and sets the RX gains that
 * they ask for, and tells them nothing of each other. */
#include "hil/run/testbed/testbed.h"

#include <stdlib.h>

static int apply_rx_gains(ent_testbed *t)
{
    int status = 0;
    for (size_t i = 0; i < t->bench.count && status == 0; i++) {
        const double wanted_db = ent_shared_node_status(t->shared_nodes[i])->rx_gain_db;
        if (wanted_db == t->rx_gains_db[i])
            continue;
        const ent_radio *radio = &t->bench.radios[i];
        double got_db;
        t->rx_gains_db[i] = wanted_db;
        status = radio->ops->set_rx_gain(radio->priv, wanted_db, &got_db);
    }
    return status;
}

int ent_testbed_make_shared_nodes(ent_testbed *t, const ent_plan *plan, ent_messages *m)
{
    t->shared_nodes = ent_alloc(t->bench.count, sizeof(ent_shared_node *));
    t->rx_gains_db = ent_alloc(t->bench.count, sizeof *t->rx_gains_db);
    t->band_log = ent_band_log_create(&plan->band, t->bench.count);
    int status = 0;
    for (size_t i = 0; i < t->bench.count && status == 0; i++) {
        const size_t node = plan->own_node + i;
        const char *serial = t->bench.radios[i].serial;
        ent_shared_config config =
            ent_shared_config_of(plan, &plan->problem->sensors.items[node], serial,
                                 ent_balance_of(&plan->config.radio, &t->balances, node, serial));
        config.rate_hz = t->bench.rate_hz;
        t->rx_gains_db[i] = (double)NAN;
        status = ent_shared_node_create(&t->shared_nodes[i], &config);
    }
    if (status < 0)
        ent_testbed_drop_shared_nodes(t);
    return ent_radio_log_explain(&t->radios, status < 0 ? status : apply_rx_gains(t),
                                 "make the nodes", m);
}

void ent_testbed_drop_shared_nodes(ent_testbed *t)
{
    for (size_t i = 0; t->shared_nodes && i < t->bench.count; i++)
        ent_shared_node_destroy(t->shared_nodes[i]);
    free(t->shared_nodes);
    free(t->rx_gains_db);
    ent_band_log_destroy(t->band_log);
    t->band_log = NULL;
    t->shared_nodes = NULL;
    t->rx_gains_db = NULL;
}

static void step_node(void *context, size_t radio, const float complex *rx, float complex *tx)
{
    ent_testbed *t = context;
    if (radio == 0)
        ent_band_log_receive(t->band_log, rx);
    ent_shared_node_step(t->shared_nodes[radio], rx, tx);
    if (t->recording)
        ent_recording_add_shared(t->recording, radio, rx, t->shared_nodes[radio],
                                 ent_stream_slips(t->stream, radio));
}

int ent_testbed_step_shared(ent_testbed *t, ent_messages *m)
{
    const int status = ent_stream_run(t->stream, 1, step_node, t);
    ent_band_log_note_powers(t->band_log, t->shared_nodes);
    return ent_radio_log_explain(&t->radios, status < 0 ? status : apply_rx_gains(t),
                                 "keep the radios streaming", m);
}
