/* A calibration.json: what was measured of a bench, and the plan made for it. */
#ifndef ENT_HIL_PLAN_CALIB_FILE_H
#define ENT_HIL_PLAN_CALIB_FILE_H

#include "calib/bench/calibration.h"
#include "hil/base/members.h"
#include "hil/model/sensors.h"
#include "hil/tables/text.h"

/* Format 2 adds vectors and harmonics. A plan with neither is still written as format 1. */
#define ENT_CALIBRATION_FORMAT 2

/* What nodes in separate processes share, beside the measurements. It holds no reading, but without
 * `declared` the central planner chose it from all of them. */
typedef struct {
    double gain;
    ent_vector scale, offset;
    ent_harmonics harmonics;
    double duration_s, settle_s; /* settle_s is 0 if clusters are expected */
    double loop_delay_s;         /* the longest that the gain is stable with */
    double widest_rad_s;         /* the largest |omega| that was planned for, rounded up */
    double bias_rad_s;           /* the rms error that averaging does not remove */
    int expects_clusters, is_matched;
} ent_shared_plan;

/* Starts zeroed. */
typedef struct {
    ent_text file;
    double rate_hz, tx_gain_db;
    double unix_time_s; /* when it was measured; NAN if it does not say */
    ent_shared_plan plan;
    bool is_declared;    /* that plan follows from `declared`, and from no reading */
    ent_calibration cal; /* its links are those in use */
    ent_survey survey;   /* without the measured f; zeros if there was no survey */
    double *weights;     /* of each link */
    ent_sensors nodes;   /* one for each of cal's radios, with no values */
    const char **serials;
    uint64_t signature; /* of its contents, however the file is laid out */
    json_t *root;       /* which owns the serials */
} ent_calib_file;

/* Members that the file and the structs have under the same names, for reading and writing. */
extern const ent_member ent_shared_plan_members[], ent_calib_radio_members[];

/* A measured value and its uncertainty, as two members of an object. */
typedef struct {
    const char *key, *uncertainty_key; /* NULL ends a table */
    size_t offset;
} ent_measured_member;
extern const ent_measured_member ent_surveyed_radio_members[];

/* What format 2 of a calibration or a recording adds to an object: the harmonics, and each
 * component's scale and offset. The second returns the key that is wrong, or NULL. */
void ent_put_shape(json_t *object, const ent_harmonics *f, size_t dimension,
                   const ent_vector *scale, const ent_vector *offset);
const char *ent_get_shape(const json_t *object, ent_harmonics *f, size_t *dimension,
                          ent_vector *scale, ent_vector *offset);

/* named_at is as for ent_text_read. Returns 0 or -1; free it either way. */
int ent_calib_file_read(ent_calib_file *s, const char *path, const char *named_at, ent_messages *m);
void ent_calib_file_free(ent_calib_file *s);

/* Hops from the root of the spanning tree, or more than there are radios if none leads there. */
size_t ent_calib_file_depth(const ent_calib_file *s, size_t radio);

#endif
