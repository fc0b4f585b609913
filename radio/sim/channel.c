#include "radio/sim/channel.h"

#include <math.h>

ent_channel ent_channel_pluto(void)
{
    ent_channel c = ent_channel_ideal();
    c.snr_db = 20;
    c.clock_ppm = 25;
    c.drift_ppm = 0.01;
    c.warmup_ppm = 1;
    c.linewidth_hz = 1;
    c.phase_floor_dbc = -100;
    c.latency_ms[0] = 3;
    c.latency_ms[1] = 12;
    c.gain_mismatch_db = 1.5;
    c.path_delay_ns[0] = 10;
    c.path_delay_ns[1] = 30;
    c.selectivity_db = 1;
    c.image_dbc = -45;
    c.im3_dbc = -50;
    c.dc_dbfs = -50;
    c.converter_bits = 12;
    c.random_phases = true;
    c.lo_step_hz = 2.4;
    return c;
}

ent_channel ent_channel_ideal(void)
{
    return (ent_channel){
        .snr_db = HUGE_VAL,
        .phase_floor_dbc = -HUGE_VAL,
        .echo_db = 30,
        .reference_m = (double)NAN,
        .rician_db = 10,
        .interferer = {.level_db = (double)NAN, .period_s = 0.01},
        .image_dbc = -HUGE_VAL,
        .im3_dbc = -HUGE_VAL,
        .dc_dbfs = -HUGE_VAL,
    };
}

ent_taps ent_taps_of(ent_multipath profile)
{
    static const ent_taps profiles[] = {
        [ENT_EPA] = {7, {0, 30, 70, 90, 110, 190, 410}, {0, -1, -2, -3, -8, -17.2, -20.8}},
        [ENT_EVA] = {9,
                     {0, 30, 150, 310, 370, 710, 1090, 1730, 2510},
                     {0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9}},
        [ENT_ETU] = {9,
                     {0, 50, 120, 200, 230, 500, 1600, 2300, 5000},
                     {-1, -1, -1, 0, 0, 0, -3, -5, -7}},
    };
    return profiles[profile];
}
