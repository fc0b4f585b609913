/* Another user of the band: a tone or a chirp, all the time or in packets. */
#include "radio/channel/impairments/effects.h"

/* A chirp gets the RX filters' gain at one frequency for this many samples. */
#define SAMPLES_PER_GAIN 32

static bool is_present(const ent_impairments *levels)
{
    return levels->interferer.level_db > -HUGE_VAL;
}

/* The samples from first up to end, which lie within one sweep. */
static void add_piece(const ent_heard_chunk *chunk, double amplitude, size_t first, size_t end)
{
    const ent_interferer *source = &chunk->rx->config->channel.interferer;
    const double middle = (double)(first + end - 1) / 2;
    const double sweep = floor((chunk->first_s + middle * chunk->step_s) / source->period_s);
    const double since_s = chunk->first_s - sweep * source->period_s; /* at the chunk's start */
    const double hz_per_s = source->sweep_hz / source->period_s;
    const double hz = source->offset_hz - source->sweep_hz / 2 + hz_per_s * since_s;
    ent_chirp c = {.turns = ent_turns_in(source->offset_hz, chunk->first_s) - chunk->lo.turns +
                            hz_per_s * since_s * (since_s - source->period_s) / 2,
                   .step_turns = (hz - chunk->lo.hz) * chunk->step_s,
                   .sweep_turns = hz_per_s * ent_square(chunk->step_s) / 2};
    c.gain = (float)amplitude *
             ent_filter_gain(chunk->response, c.step_turns + 2 * middle * c.sweep_turns);
    if (c.gain != 0)
        ent_kernels()->add_chirp(&c, first, end, chunk->re, chunk->im);
}

static void add_run(const ent_heard_chunk *chunk, size_t first, size_t end)
{
    const ent_interferer *source = &chunk->rx->config->channel.interferer;
    if (!isnan(source->start_s)) {
        const size_t start = ent_chunk_sample_at(chunk, chunk->zero_s + source->start_s);
        first = start > first ? start : first;
    }
    if (!isnan(source->stop_s))
        end = ent_min_size(end, ent_chunk_sample_at(chunk, chunk->zero_s + source->stop_s));
    const double amplitude = sqrt(ent_nominal_link_power() * ent_db_to_power(source->level_db));
    while (first < end) {
        size_t last = end;
        if (source->sweep_hz > 0) {
            const double sweep =
                floor((chunk->first_s + (double)first * chunk->step_s) / source->period_s);
            const size_t next_sweep = ent_chunk_sample_at(chunk, (sweep + 1) * source->period_s);
            last = ent_min_size(ent_min_size(end, first + SAMPLES_PER_GAIN),
                                next_sweep > first ? next_sweep : first + 1);
        }
        add_piece(chunk, amplitude, first, last);
        first = last;
    }
}

static void add(const ent_heard_chunk *chunk)
{
    const ent_channel_config *config = chunk->rx->config;
    const ent_interferer *source = &config->channel.interferer;
    const ent_schedule schedule = {config->seed, source->packets_per_s, 1e-3 * source->packet_ms};
    if (schedule.per_s == 0 || schedule.length_s == 0) {
        add_run(chunk, 0, ENT_CHUNK);
        return;
    }
    for (size_t run[2] = {0}; ent_next_packet(&schedule, chunk, run);)
        add_run(chunk, run[0], run[1]);
}

const ent_interference ent_interferer_effect = {is_present, add};
