/* Functions of the readings of the form h[sum c_i g(x_i) / sum c_i] (16). The network averages g,
 * and each node applies h to its own rate. */
#ifndef ENT_HIL_MODEL_STATISTIC_H
#define ENT_HIL_MODEL_STATISTIC_H

#include "hil/model/sensors.h"

#define ENT_STATISTIC_WORDS                                                                        \
    "ml, mean, weighted-mean, geometric-mean, variance, energy, histogram, max, min"

enum {
    ENT_STATISTIC_ML,
    ENT_STATISTIC_MEAN,
    ENT_STATISTIC_WEIGHTED_MEAN,
    ENT_STATISTIC_GEOMETRIC_MEAN,
    ENT_STATISTIC_VARIANCE,
    ENT_STATISTIC_ENERGY,
    ENT_STATISTIC_HISTOGRAM,
    ENT_STATISTIC_MAX, /* the two extremes come last, so kind >= ENT_STATISTIC_MAX tests for both */
    ENT_STATISTIC_MIN,
};

/* Zeroed, it is the ML estimate, whose h changes nothing. */
typedef struct {
    int kind;
    size_t bin_count;
    bool has_edges;
    double edges[ENT_MAX_COMPONENTS + 1];
    double sharpness; /* max and min use g = exp(+-sharpness x); NAN until chosen */
    /* If the readings' range is declared, the automatic settings follow from it and from no
     * reading; but for max and min, whose g is usable only close to the extreme. */
    bool has_range;
    double range[2];
    bool is_from_readings; /* a setting that g depends on was chosen from them */

    double centre, unit; /* shift and scale the readings to keep g near 1; h undoes them */
    /* For max and min, to report: the true extreme, and the bound on h's distance from it. */
    double extreme, max_error;
} ent_statistic;

/* Choose the automatic settings, and give each sensor its mean of g and its c_i. Observations are
 * scalars of gain 1, and positive for a geometric mean. */
void ent_statistic_apply(ent_statistic *s, const ent_observations *o, ent_sensors *sensors);

/* One component of g over the declared range. */
typedef struct {
    double min, max;
    double step; /* a bound on its change between two readings that are a given distance apart */
} ent_extent_of_g;

ent_extent_of_g ent_statistic_extent(const ent_statistic *s, size_t component, double distance);
/* The c_i of a reading with this sigma, if it comes with no weight. */
double ent_statistic_weight(const ent_statistic *s, double sigma);

/* How many components h has, for sensors of this dimension. */
size_t ent_statistic_size(const ent_statistic *s, size_t dimension);
/* h of the network's mean of g, or NAN where h is undefined. */
ent_vector ent_statistic_value(const ent_statistic *s, const double *mean, size_t dimension);
/* Propagate independent standard deviations of the mean's components through h, to first order. */
ent_vector ent_statistic_deviation(const ent_statistic *s, const double *mean,
                                   const double *deviation, size_t dimension);

#endif
