/* The steps of ent_experiment_load, in their order. Each returns 0 or -1. */
#ifndef ENT_HIL_SCENARIO_LOAD_LOAD_STEPS_H
#define ENT_HIL_SCENARIO_LOAD_LOAD_STEPS_H

#include "hil/scenario/experiment.h"

/* These two also set the keys that follow from their files. */
int ent_load_link_noise(ent_experiment *e, ent_messages *m);
int ent_load_twin(ent_experiment *e, ent_messages *m);
int ent_load_readings(ent_experiment *e, ent_messages *m);
/* With no file of readings, the network says which nodes exist, and their readings are drawn. */
int ent_load_network(ent_experiment *e, ent_messages *m);
int ent_draw_readings(ent_experiment *e, ent_messages *m);
int ent_map_twin_radios(ent_experiment *e, ent_messages *m);
int ent_load_events(ent_experiment *e, ent_messages *m);

#endif
