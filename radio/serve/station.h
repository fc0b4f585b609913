/* The medium's own state. As with radio/sim/channel_private.h, only tests may include it from
 * outside. */
#ifndef ENT_RADIO_SERVE_STATION_H
#define ENT_RADIO_SERVE_STATION_H

#include "radio/pool.h"
#include "radio/serve/bandpass.h"
#include "radio/serve/medium.h"
#include "radio/sim/crystal.h"
#include "radio/sim/draws.h"
#include "radio/sim/resampler.h"

/* Crystals count in samples of this rate. */
#define ENT_CRYSTAL_UNITS_HZ 1e6

typedef struct ent_station ent_station;

typedef struct {
    const ent_station *from;
    ent_drawn_path path;
} ent_station_link;

/* One direction's run of samples. Times are by the station's own crystal. */
typedef struct {
    double rate_hz; /* 0 while there is none */
    double start_s; /* when sample 0 is at the antenna */
    double ahead_s; /* of the antenna over the queue: the latency, negative in RX */
    uint64_t count;
    uint64_t fed_count; /* in TX: the count when its queue last had samples; 0 if it never had */
    ent_frontend front;
    float mismatch; /* amplitude */
} ent_stream_state;

/* I and Q apart. */
typedef struct {
    float *re, *im;
    size_t size;
} ent_planes;

struct ent_station {
    ent_unit *unit;
    ent_crystal crystal;
    ent_stream_state runs[2];
    ent_planes sent;         /* a ring */
    ent_planes scratch;      /* the input of one link for one chunk */
    ent_station_link *links; /* all that it hears, its echo first */
    size_t link_count;
    ent_random slip_random;
    double slip_lag_s; /* what the last slip has added to the loop delay */
    int status;
};

struct ent_medium {
    ent_channel_sim_config air; /* without its links */
    double slip_every_s, memory_s;
    uint64_t ticks, slips;
    int direction; /* that the pool is working on */
    ent_pool *pool;
    ent_resampler *resampler;
    ent_bandpass *bandpass;
    ent_station_link *links;
    ent_station stations[];
};

/* Make room for size samples; what was there is lost. Returns 0 or -ENOMEM. */
int ent_planes_reserve(ent_planes *p, size_t size);
/* How far a station's crystal is ahead at a true time. */
double ent_station_lead_s(const ent_station *s, double true_s);
/* The TX gain as an amplitude; 0 if nothing leaves the station. */
double ent_station_tx_gain(const ent_station *s);
/* Whether its queue has been empty for as long as the air remembers, so that only DC leaves it. */
bool ent_station_is_starved(const ent_station *s);
/* Add up what reaches a station's antenna during its next chunk. Returns 0 or -ENOMEM. */
int ent_station_listen(const ent_medium *m, ent_station *s, float *re, float *im);

#endif
