/* One sensor's node: the loop of loop.c, with the servos that free-running radios need around it.
 * It first aligns its phase with a neighbour's, with the loop open, and then closes the loop. */
#ifndef ENT_DSP_NODE_H
#define ENT_DSP_NODE_H

#include "dsp/waveform.h"

typedef struct ent_node ent_node;

/* Copies the configuration. Returns 0, -ENOMEM or -EINVAL. The caller owns *out. One thread per
 * object. */
int ent_node_create(ent_node **out, const ent_node_config *config);
void ent_node_destroy(ent_node *node); /* NULL is fine */
/* Take a received block and give the next one to send. Never allocates. */
void ent_node_step(ent_node *node, const float complex *rx, float complex *tx);

/* Give the node a new reading. */
void ent_node_set_omega(ent_node *node, size_t component, double omega_rad_s);
/* Treat a neighbour as silent, or stop doing so. Events cut links with this. */
void ent_node_mute_link(ent_node *node, size_t neighbour, bool is_muted);
/* The phase step of the first round of alignment, as an angle of theta; NAN until it is taken. */
double ent_node_first_step_rad(const ent_node *node, size_t component);
/* Step the phase of p by an angle of theta. The state's theta_rad does not count the step. */
void ent_node_step_phase(ent_node *node, size_t component, double step_rad);

const ent_node_config *ent_node_get_config(const ent_node *node);
/* An array with an entry for each component. */
const ent_node_state *ent_node_get_state(const ent_node *node);
/* A neighbour's beat in the last frame, mixed with q and before link AGC:
 * level * exp(j 2 pi (theta_j - theta_i) / period). */
double complex ent_node_link(const ent_node *node, size_t component, size_t neighbour);
/* Whether that beat was received. If not, holdover may have put its last value in its place. */
bool ent_node_hears(const ent_node *node, size_t component, size_t neighbour);
/* The magnitude of the node's own beat in the last frame. */
double ent_node_echo_level(const ent_node *node);

/* Whether the node is a scalar with f = sin, on a waveform that can run without calibration. With
 * slots, it then sends just the two tones that calibration does. */
bool ent_node_is_plain(const ent_node_config *config);

#endif
