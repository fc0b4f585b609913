/* A run's iq/ folder: for each radio what it received from its nodes' first block on, how those
 * nodes were set, and the coupling terms that each computed. docs/recordings.md has the format. */
#ifndef ENT_HIL_RUN_RECORDING_H
#define ENT_HIL_RUN_RECORDING_H

#include "hil/input/terms.h"
#include "hil/run/plan.h"
#include "hil/run/radios.h"

/* Format 2 adds vectors, harmonics and pulses. A run with none is still written as format 1. */
#define ENT_RECORDING_FORMAT 2
#define ENT_RECORDING_FOLDER "iq"

typedef struct ent_recording ent_recording;

/* The members of a node's description, and of each neighbour in it. */
extern const ent_member ent_node_members[], ent_neighbour_members[];

/* sensors and nodes have an entry for each of the bench's radios. Returns NULL with an error. */
ent_recording *ent_recording_start(const char *run_folder, const ent_radios *radios,
                                   const ent_bench *bench, const ent_sensor *sensors,
                                   ent_node *const *nodes, const ent_plan *plan, ent_messages *m);
/* After a node's step. slips counts its radio's so far. Different nodes may call at once. */
void ent_recording_add(ent_recording *r, size_t node, const float complex *rx,
                       const ent_node *stepped, uint64_t slips);
/* Frees it. The run's estimates are averages over this stretch of the nodes' time.
 * Returns 0 or -1. */
int ent_recording_finish(ent_recording *r, double start_s, double end_s, ent_messages *m);

#endif
