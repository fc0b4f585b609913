/* What the planner and a run are told of a scenario. The `channel` keys are not in it, because a
 * real bench has none. docs/scenarios.md describes each key. A number that is `auto` is NAN. */
#ifndef ENT_HIL_PLAN_CONFIG_H
#define ENT_HIL_PLAN_CONFIG_H

#include "hil/model/small_matrix.h"

#include <stdint.h>

/* What carries the coupling. Code asks for these properties, and never for a backend by name. */
typedef struct {
    const char *name;
    bool has_radios;  /* nodes exchange samples; otherwise the equation is solved numerically */
    bool is_hardware; /* the radios are reached through libiio, and run in real time */
} ent_backend;

/* Choices are ints, in the order of their words in hil/scenario/keys.c. */
enum { ENT_BACKEND_SIM, ENT_BACKEND_PLUTO, ENT_BACKEND_MODEL, ENT_BACKEND_COUNT };
enum { ENT_START_ALIGNED, ENT_START_RANDOM };
enum { ENT_LINKS_AUTO, ENT_LINKS_GIVEN, ENT_LINKS_MATCHED };
enum { ENT_CONSENSUS_DERIVATIVE, ENT_CONSENSUS_STATE };
#define ENT_ACCESS_WORDS "slots, shared"
enum { ENT_ACCESS_SLOTS, ENT_ACCESS_SHARED };
enum { ENT_DUPLEX_FULL, ENT_DUPLEX_HALF };
enum {
    ENT_REFERENCE_RUN_AUTO,
    ENT_REFERENCE_RUN_NONE,
    ENT_REFERENCE_RUN_ZERO,
    ENT_REFERENCE_RUN_MIRROR,
    ENT_REFERENCE_RUN_UNIT
};

extern const ent_backend ent_backends[ENT_BACKEND_COUNT];

typedef struct {
    bool is_on; /* true with a path too */
    char *path;
} ent_flag_or_path;

typedef struct {
    const char *const *items; /* owned by the scenario's settings */
    size_t count;
} ent_texts;

typedef struct {
    size_t count; /* 0 if it is auto or not given */
    double at[ENT_MAX_COMPONENTS + 1];
} ent_numbers;

typedef struct {
    size_t count;     /* 0 if it is not given */
    const double *at; /* owned by the scenario's settings */
} ent_number_list;

/* The scenario's `declared` section. It has a range and a sigma, or nothing. */
typedef struct {
    ent_number_list range; /* the least and the most, for all components or for each in turn */
    ent_numbers sigma, spread;
} ent_declared_config;

/* The scenario's `coupling` section. */
typedef struct {
    int function, start, links, consensus;
    int reference;     /* the phase reference of q: an ent_reference */
    int reference_run; /* a run before the measurement, to correct it: the key `second_run` */
    char *table, *noise_from;
    ent_numbers scale, offset;
    double gain, delay_ms, noise, noise_interval_s, tolerance;
} ent_coupling_config;

/* The scenario's `radio` section. */
typedef struct {
    int access;   /* always slots on a backend with no radios */
    int waveform; /* its position in dsp/waveforms/list.h */
    int duplex;
    double carrier_hz, rate_hz;
    ent_flag_or_path calibrate;
    ent_texts uris;
    ent_number_list balance_db;
    double tx_gain_db, transfer_samples, queue_ms, wait_s;
    bool allows_non_ism;
} ent_radio_config;

#define ENT_NOISE_FORMAT 1 /* of noise.json */

/* What `entrain noise` measured of a bench's typical link, for the model backend to reproduce. */
typedef struct {
    double noise_rad; /* rms phase noise in one frame, scaled as if frames were independent */
    double bias_rad;  /* rms phase error that averaging does not remove */
    double frame_s, loop_delay_s;
} ent_link_noise;

/* Finds where the user gave a key, such as "lab.yaml:7:3", for messages. */
typedef struct {
    const char *path;     /* of the scenario */
    const char *readings; /* the path of their file, or else of the scenario */
    const char *(*find)(const void *scenario, const char *key);
    const void *scenario;
} ent_key_places;

typedef struct {
    const ent_backend *backend;
    uint64_t seed;
    double duration_s;
    ent_declared_config declared;
    ent_coupling_config coupling;
    ent_radio_config radio;
    bool has_given_network; /* the user gave the graph; otherwise it is taken as complete */
    bool is_on_a_bench;     /* real radios or their twin, where every radio may hear every other */
    bool is_coherent;       /* simulated radios with one clock, no delays and symmetric links */
    double twin_delay_s;    /* the loop delay that a twin's bench was planned for, or 0 */
    ent_link_noise link_noise; /* zeros without coupling.noise_from */
    ent_key_places places;
} ent_plan_config;

#endif
