#include "radio/sim/channel.h"

#include <math.h>

ent_channel ent_channel_pluto(void)
{
    return (ent_channel){
        .snr_db = 20,
        .clock_ppm = 25,
        .drift_ppm = 0.01,
        .warmup_ppm = 1,
        .linewidth_hz = 1,
        .phase_floor_dbc = -100,
        .latency_ms = {3, 12},
        .gain_mismatch_db = 1.5,
        .echo_db = 30,
        .path_delay_ns = {10, 30},
        .selectivity_db = 1,
        .image_dbc = -45,
        .im3_dbc = -50,
        .dc_dbfs = -50,
        .converter_bits = 12,
        .random_phases = true,
        .lo_step_hz = 2.4,
    };
}

ent_channel ent_channel_ideal(void)
{
    return (ent_channel){
        .snr_db = HUGE_VAL,
        .phase_floor_dbc = -HUGE_VAL,
        .echo_db = 30,
        .image_dbc = -HUGE_VAL,
        .im3_dbc = -HUGE_VAL,
        .dc_dbfs = -HUGE_VAL,
    };
}
