/* Usage: channel_bench RADIOS DEGREE SECONDS. Prints the nanoseconds that the simulated channel
 * takes for each received sample, with no nodes, on a ring of that degree and the pluto profile. A
 * degree of RADIOS - 1 has all hear all. */
#include "dsp/maths.h"
#include "hil/base/memory.h"
#include "radio/clock.h"
#include "radio/sim.h"
#include "radio/stream.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define BLOCK 2048
#define RATE_HZ 1e6
#define WARM_UP_TICKS 20 /* until every radio's first samples have arrived */

typedef struct {
    float complex tone[BLOCK];
    double *powers; /* of each radio's latest received sample */
} traffic;

static void exchange(void *context, size_t radio, const float complex *rx, float complex *tx)
{
    traffic *t = context;
    t->powers[8 * radio] = ent_power((double complex)rx[BLOCK - 1]); /* a cache line for each */
    memcpy(tx, t->tone, sizeof t->tone);
}

int main(int argc, char **argv)
{
    if (argc != 4)
        return 2;
    const size_t count = strtoul(argv[1], NULL, 10);
    const size_t degree = strtoul(argv[2], NULL, 10);
    const size_t ticks = (size_t)(strtod(argv[3], NULL) * RATE_HZ / BLOCK);
    ent_link_config *links = ent_alloc(count * degree, sizeof *links);
    for (size_t k = 0; k < count * degree; k++) {
        const size_t to = k / degree;
        const size_t place = k % degree + (k % degree >= degree / 2);
        links[k] =
            (ent_link_config){(to + count + place - degree / 2) % count, to, 1, (double)NAN, 0};
    }
    const ent_channel_config config = {ent_impairments_of(ENT_PROFILE_PLUTO),
                                       1,
                                       count,
                                       links,
                                       count * degree,
                                       .carrier_hz = 915e6,
                                       .rate_hz = RATE_HZ,
                                       .block = BLOCK};
    static traffic t;
    t.powers = ent_alloc(8 * count, sizeof *t.powers);
    for (size_t i = 0; i < BLOCK; i++)
        t.tone[i] = (float complex)(0.5 * ent_phasor(ENT_TWO_PI * (double)i / 8));
    ent_radio_set set;
    ent_stream *stream;
    if (ent_sim_open(&set, &config) < 0 ||
        ent_stream_create(&stream, &set, (size_t)sysconf(_SC_NPROCESSORS_ONLN)) < 0 ||
        ent_stream_run(stream, WARM_UP_TICKS, exchange, &t) < 0)
        return 1;
    const double start_s = ent_clock_s();
    int status = ent_stream_run(stream, ticks, exchange, &t);
    const double took_s = ent_clock_s() - start_s;
    double power = 0;
    for (size_t i = 0; i < count; i++)
        power += t.powers[8 * i] / (double)count;
    /* The echo alone is at the working level. */
    status |= !(power > 0.5 * ent_square(ENT_RADIO_WORKING_RMS) &&
                power < 4 * ent_square(ENT_RADIO_WORKING_RMS));
    printf("%.2f\n", 1e9 * took_s / (double)(ticks * BLOCK * count));
    ent_stream_destroy(stream);
    set.close(set.priv);
    free(links);
    free(t.powers);
    return status != 0;
}
