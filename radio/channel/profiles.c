/* The levels of the named profiles. docs/simulator.md says which are measured, and by whom. */
#include "radio/channel/config.h"

#include <math.h>

#define NONE ((double)NAN)

static const ent_impairments ideal = {
    .snr_db = HUGE_VAL,
    .phase_floor_dbc = -HUGE_VAL,
    .spur_hz = {20.2e3, 42e3},
    .spur_dbc = {-HUGE_VAL, -HUGE_VAL},
    .image_dbc = -HUGE_VAL,
    .im3_dbc = -HUGE_VAL,
    .tx_im3_dbc = -HUGE_VAL,
    .dc_dbfs = -HUGE_VAL,
    .dc_transient_dbfs = {-HUGE_VAL, -HUGE_VAL},
    .echo_db = 30,
    .reference_m = NONE,
    .rician_db = 10,
    .reflector = {.level_db = NONE, .echo_db = NONE, .speed_m_s = 1},
    .interferer = {.level_db = NONE, .period_s = 0.01, .start_s = NONE, .stop_s = NONE},
    .bursts = {.level_db = NONE, .length_ms = 1, .per_s = 2},
};

static void add_plutos(ent_impairments *c)
{
    c->snr_db = 20;
    c->has_noise_figure = true;
    c->clock_ppm = 25;
    c->drift_ppm = 0.01;
    c->warmup_ppm = 1;
    c->linewidth_hz = 1;
    c->phase_floor_dbc = -100;
    c->spur_dbc[0] = -57;
    c->spur_dbc[1] = -54;
    c->latency_ms[0] = 3;
    c->latency_ms[1] = 12;
    c->gain_mismatch_db = 1.5;
    c->has_filters = true;
    c->image_dbc = -45;
    c->im3_dbc = -50;
    c->tx_im3_dbc = -48;
    c->dc_dbfs = -50;
    c->dc_transient_dbfs[0] = -39;
    c->dc_transient_dbfs[1] = -23;
    c->dc_tracking_ms = 8;
    c->converter_bits = 12;
    c->random_phases = true;
    c->lo_step_hz = 2.4;
    c->path_delay_ns[0] = 10;
    c->path_delay_ns[1] = 30;
    c->selectivity_db = 1;
}

/* The interferer is like a LoRa sensor at spreading factor 7. */
static void add_office(ent_impairments *c)
{
    c->reflector.level_db = -13;
    c->reflector.echo_db = -35;
    c->interferer.level_db = 10;
    c->interferer.offset_hz = 200e3;
    c->interferer.sweep_hz = 125e3;
    c->interferer.period_s = 1.024e-3;
    c->interferer.packet_ms = 50;
    c->interferer.packets_per_s = 0.2;
    c->bursts.level_db = 10;
}

ent_impairments ent_impairments_of(ent_profile profile)
{
    ent_impairments c = ideal;
    if (profile != ENT_PROFILE_IDEAL)
        add_plutos(&c);
    if (profile == ENT_PROFILE_OFFICE)
        add_office(&c);
    return c;
}
