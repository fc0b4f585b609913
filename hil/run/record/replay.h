/* Runs the nodes of a recording again on its samples. */
#ifndef ENT_HIL_RUN_RECORD_REPLAY_H
#define ENT_HIL_RUN_RECORD_REPLAY_H

#include "dsp/waveform.h"
#include "hil/base/files.h"
#include "hil/base/messages.h"

#include <stdbool.h>

/* Coupling terms match within this. On the build that made them they are the same. */
#define ENT_REPLAY_TOLERANCE 1e-4

typedef struct {
    char *id, *recording;
    size_t index; /* in the run */
    size_t blocks, compared;
    double difference; /* the largest, from the recorded coupling terms */
    size_t components;
    /* Over the interval that the run or the node averaged; NAN if there is none. */
    double estimate[ENT_MAX_AIR_COMPONENTS];
    /* What a node of the shared band says of itself. The state is NULL for any other node. */
    double uncertainty[ENT_MAX_AIR_COMPONENTS];
    const char *state;
    ent_bytes terms; /* a coupling file of the new ones */
} ent_replayed_node;

typedef struct {
    ent_replayed_node *nodes; /* in the run's order */
    size_t count;
} ent_replay;

/* Returns 0, -1 for a folder that cannot be replayed, or -EINTR once goes_on returns false. Free it
 * either way. */
int ent_replay_folder(ent_replay *r, const char *folder, bool (*goes_on)(void), ent_messages *m);
bool ent_replay_matches(const ent_replay *r);
void ent_replay_free(ent_replay *r);

#endif
