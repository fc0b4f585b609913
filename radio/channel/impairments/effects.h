/* The impairments in this folder, by kind. chain.c, link.c and receiver.c have their tables. */
#ifndef ENT_RADIO_CHANNEL_IMPAIRMENTS_EFFECTS_H
#define ENT_RADIO_CHANNEL_IMPAIRMENTS_EFFECTS_H

#include "radio/channel/chain.h"
#include "radio/channel/link.h"

extern const ent_frontend_effect ent_gain_error_effect, ent_iq_image_effect, ent_dc_offset_effect,
    ent_thermal_noise_effect, ent_phase_noise_effect, ent_spurs_effect, ent_compression_effect,
    ent_converter_effect;

extern const ent_link_effect ent_direct_path_effect, ent_path_loss_effect, ent_multipath_effect,
    ent_reflector_effect, ent_fading_effect, ent_motion_effect, ent_traced_link_effect;

/* One chunk of a receiver's samples, after its filters and before its gain. */
typedef struct {
    ent_chain *rx;
    const ent_filter_bins *response; /* of its filters */
    double first_s, step_s;          /* the true time of the first sample, and between samples */
    double zero_s;                   /* as in ent_instants */
    ent_lo_span lo;
    float *re, *im;
} ent_heard_chunk;

/* A signal from outside the network. */
typedef struct {
    bool (*is_present)(const ent_impairments *levels);
    void (*add)(const ent_heard_chunk *chunk);
} ent_interference;

extern const ent_interference ent_interferer_effect, ent_bursts_effect;

/* The power of a link of weight 1 at the default gains. */
double ent_nominal_link_power(void);
/* The amplitude gain that path loss gives a link of this length. */
double ent_path_loss_gain(const ent_channel_config *config, double distance_m);
/* Add white noise to the samples from first up to end. rms is that of I and of Q. */
void ent_add_noise(const ent_heard_chunk *chunk, float rms, size_t first, size_t end);

/* Packets or bursts: one starts at a random time in each interval of 1 / per_s. */
typedef struct {
    uint64_t seed;
    double per_s, length_s;
} ent_schedule;

/* Find the next run of a chunk's samples that a packet covers, from run[1] on. Returns false if
 * there is none. */
bool ent_next_packet(const ent_schedule *s, const ent_heard_chunk *chunk, size_t run[2]);

/* The first sample of a chunk at or after a true time, from 0 to ENT_CHUNK. */
static inline size_t ent_chunk_sample_at(const ent_heard_chunk *chunk, double true_s)
{
    return (size_t)ent_clamp(ceil((true_s - chunk->first_s) / chunk->step_s), 0, ENT_CHUNK);
}

#endif
