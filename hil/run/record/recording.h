/* A run's iq/ folder: for each radio what it received from its nodes' first block on, how those
 * nodes were set, and the coupling terms that each computed. docs/commands.md has the format. */
#ifndef ENT_HIL_RUN_RECORD_RECORDING_H
#define ENT_HIL_RUN_RECORD_RECORDING_H

#include "dsp/node.h"
#include "dsp/shared/shared_node.h"
#include "hil/plan/calib_file.h"
#include "hil/run/testbed/radio_log.h"

/* Format 2 adds vectors, harmonics and pulses. In format 3 the carrier waveform has a running q.
 * Format 4 has nodes of the shared band. A run is written in the lowest format that describes it.
 */
#define ENT_RECORDING_FORMAT 4
#define ENT_SHARED_RECORDING_FORMAT 4
#define ENT_RECORDING_FOLDER "iq"

typedef struct ent_recording ent_recording;

/* The members of a node's description, and of each neighbour in it. A new one has to be optional,
 * since earlier recordings lack it; it is then 0. */
extern const ent_member ent_node_members[], ent_neighbour_members[];

typedef struct {
    const ent_radio_log *radios;
    const ent_radio_set *bench;
    ent_node *const *nodes;    /* one for each entry of the bench */
    const ent_sensor *sensors; /* likewise; only their ids are read */
    const ent_vector *scale, *offset;
    ent_shared_node *const *shared_nodes; /* in the shared band, in place of `nodes`; or NULL */
    const ent_vector *declared_sigma;     /* the unit of their values */
} ent_recording_config;

/* Returns NULL with an error. */
ent_recording *ent_recording_start(const char *run_folder, const ent_recording_config *config,
                                   ent_messages *m);
/* After a node's step. slips counts its radio's so far. Different nodes may call at once. */
void ent_recording_add(ent_recording *r, size_t node, const float complex *rx,
                       const ent_node *stepped, uint64_t slips);
void ent_recording_add_shared(ent_recording *r, size_t node, const float complex *rx,
                              const ent_shared_node *stepped, uint64_t slips);
/* Note which of a shared node's averages the run takes as its result; it points into the status. */
void ent_recording_note_result(ent_recording *r, size_t node, const ent_shared_status *status,
                               const ent_shared_average *result);
/* Frees it. With slots, the run's estimates are averages over this interval of the nodes' time.
 * Returns 0 or -1. */
int ent_recording_finish(ent_recording *r, double start_s, double end_s, ent_messages *m);

/* A shared node's configuration as members of its description. The first returns the description,
 * and the second the first key that is missing or impossible, or NULL. */
json_t *ent_put_shared_config(json_t *description, const ent_shared_config *config);
const char *ent_get_shared_config(const json_t *description, ent_shared_config *config);

/* The name of one of a status's averages, and the reverse, which gives NULL for an unknown name. */
const char *ent_average_name(const ent_shared_status *status, const ent_shared_average *average);
const ent_shared_average *ent_average_named(const ent_shared_status *status, const char *name);

/* A recording's file of coupling terms: block,coupling; for a vector with slots, a row for each
 * component, with a third column that names it. */
#define ENT_COUPLING_SUFFIX ".coupling.csv"
#define ENT_TERMS_BYTES (ENT_MAX_AIR_COMPONENTS * 64)

typedef struct {
    double *values; /* by block, then component; the caller frees them */
    size_t count;
} ent_terms;

const char *ent_terms_header(size_t components);
/* The rows of one block. Returns their length. */
size_t ent_terms_format(char rows[ENT_TERMS_BYTES], size_t block, const double *terms, size_t size);
/* Gives the terms of a node's last step, and returns how many there are. */
size_t ent_terms_of_node(const ent_node *node, double terms[ENT_MAX_AIR_COMPONENTS]);
/* Returns 0 or -1. */
int ent_terms_read(ent_terms *terms, const char *path, size_t components, ent_messages *m);

#endif
