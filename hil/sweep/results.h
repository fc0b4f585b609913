/* What a sweep prints and saves. The caller owns what is returned. */
#ifndef ENT_HIL_SWEEP_RESULTS_H
#define ENT_HIL_SWEEP_RESULTS_H

#include "hil/sweep/sweep.h"

#define ENT_SWEEP_NAME "sweep.json"
#define ENT_SWEEP_FORMAT 1

/* Of one point's trials. An error is a trial's worst node's. */
typedef struct {
    size_t trials, locked, size;
    double worst_error_sigma, rms_error_sigma;
    double lock_time_s, lock_time_deviation_s; /* of those that locked */
    ent_vector variance, ml_variance;          /* about the truth */
} ent_point_tally;

ent_point_tally ent_tally_point(const ent_sweep *s, size_t point);
/* Whether each trial of a whole sweep is the same at all values of one key. */
bool ent_axis_is_idle(const ent_sweep *s, size_t axis);
/* A row for each trial, and a row for each point. */
char *ent_sweep_csv(const ent_sweep *s);
char *ent_sweep_points_csv(const ent_sweep *s);
json_t *ent_sweep_points_json(const ent_sweep *s);
void ent_print_sweep(FILE *out, const ent_sweep *s);
/* What sweep.json says from the start: what is swept, and from which scenario. */
json_t *ent_sweep_setup_json(const ent_sweep *s);
/* An object with each key's value as one text. */
json_t *ent_settings_json(const ent_settings *settings);

#endif
