/* The radios of a run: opened, calibrated, and each given its node. */
#ifndef ENT_HIL_RUN_RIG_H
#define ENT_HIL_RUN_RIG_H

#include "calib/idle.h"
#include "calib/survey.h"
#include "hil/run/plan.h"
#include "hil/run/radios.h"
#include "hil/run/recording.h"

#include <time.h>

#define ENT_KEPT_BLOCKS 32

/* Starts zeroed. */
typedef struct {
    ent_radios radios;
    ent_bench bench; /* with an entry for each node, also where they share radios */
    ent_stream *stream;
    ent_calibration calibration; /* its links are the graph's edges, in order; or none */
    ent_survey survey;
    double *weights; /* of those links, as planned */
    time_t calibrated_at;
    ent_node **nodes;
    const bool *is_off;       /* by node, or NULL: those that send nothing */
    ent_recording *recording; /* NULL for none */
    float complex *kept; /* a ring of the first node's last received blocks, for its spectrum */
    size_t kept_count;   /* ever put in it */
} ent_rig;

/* Each returns 0 or a negative errno. All but -EINTR come with a message. */
int ent_rig_open(ent_rig *rig, const ent_experiment *e, const ent_slots *slots, size_t threads,
                 ent_messages *m);
/* Measures as much as the waveform can use. */
int ent_rig_calibrate(ent_rig *rig, const ent_experiment *e, ent_messages *m);
/* After that. If slips leave no time for it, there is only a warning. */
int ent_rig_survey(ent_rig *rig, const ent_experiment *e, const ent_plan *plan, ent_messages *m);
/* With each omega multiplied by a factor. */
int ent_rig_make_nodes(ent_rig *rig, const ent_experiment *e, const ent_plan *plan, double factor,
                       ent_messages *m);
/* Bring the nodes to the state of the events. The timeline must outlive them. */
void ent_rig_follow(ent_rig *rig, const ent_plan *plan, const ent_timeline *t);
void ent_rig_drop_nodes(ent_rig *rig);
/* Step until each node has closed its loop. */
int ent_rig_align(ent_rig *rig, ent_messages *m);
/* Let each node run for about a block. */
int ent_rig_step(ent_rig *rig, ent_messages *m);
void ent_rig_close(ent_rig *rig);

/* For measurements with the loop open. It holds as long as the rig. */
ent_idle ent_rig_idle(ent_rig *rig, const ent_experiment *e, const ent_plan *plan);
/* Record the message for the failure of some work, and return its status. */
int ent_rig_explain(const ent_rig *rig, int status, const char *doing, ent_messages *m);
/* The same for calibration. id is the node of its faulty radio, and radio where that is on the
 * bench. */
int ent_rig_explain_calibration(const ent_rig *rig, int status, const char *id, size_t radio,
                                ent_messages *m);
/* The settings of one radio's node that calibration does not bring. own has its omega and Q. */
ent_node_config ent_rig_node_config(const ent_rig *rig, const ent_scenario *s, const ent_plan *plan,
                                    const ent_sensor *own, size_t dimension,
                                    const ent_calibration *cal, size_t radio);

#endif
