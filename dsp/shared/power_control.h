/* Power control. A node scales what it sends and what its mixer gives by one factor p, so the
 * weight p_i a_ij p_j of a link is the same both ways, whatever each node does with its own p. It
 * steers p until its links add up to a target, so a crowd speaks softly.
 *
 * Where readings differ from one part of a network to another, the links between the parts carry
 * the sum of those differences, and their angles grow until they slip. So a node raises its target
 * while the angles on its links are wide. It reads them from the beat that has twice each angle. */
#ifndef ENT_DSP_SHARED_POWER_CONTROL_H
#define ENT_DSP_SHARED_POWER_CONTROL_H

#include <stdbool.h>

typedef struct {
    double power;  /* p */
    double target; /* for the sum of the weights, before the boost */
    double boost;  /* at least 1 */
    /* What is heard, as the sum of the weights for p = 1: over about 0.1 s, and over 1.5 s. */
    double heard, slow_heard;
    double cosine,
        double_cosine; /* the same with each link times cos of its angle, and of twice it */
    double settling_s; /* for which p still moves fast */
    double running_s;
} ent_power_control;

void ent_power_control_init(ent_power_control *c, double target);
/* Take a frame's sums, in the units of `heard`. */
void ent_power_control_listen(ent_power_control *c, double magnitude, double cosine,
                              double double_cosine, double block_s);
/* Move p. Only a share of what is heard is the neighbours', and the rest is the echo's skirt. */
void ent_power_control_steer(ent_power_control *c, double share, double block_s);
/* Whether the weights fall far short of the target at full power. */
bool ent_power_is_short(const ent_power_control *c, double share);

#endif
