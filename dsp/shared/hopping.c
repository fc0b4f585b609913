#include "dsp/shared/hopping.h"

#include "dsp/maths.h"

#include <stdlib.h>

#define CRYSTAL_PPM 25.0 /* the data sheet's */
/* As shares of the sample rate: the half width of the hops, and the furthest that a neighbour's
 * tones may be from the receiver's LO. */
#define HALF_WIDTH 0.28
#define FILTER_EDGE 0.40
#define MIN_HALF_WIDTH 0.05
/* Each hop costs the mixer two or three frames. Dwells differ, so that nodes keep no common beat.
 */
#define MIN_DWELL_BLOCKS 26
#define MAX_DWELL_BLOCKS 40
#define CLEARANCE_BINS 4 /* of the tones from DC, and from those of the last hop */
#define MAX_DRAWS 8

double ent_max_offset_hz(double carrier_hz)
{
    return 2e-6 * CRYSTAL_PPM * carrier_hz;
}

double ent_hop_half_width_hz(double rate_hz, double carrier_hz)
{
    const double hz =
        fmin(HALF_WIDTH * rate_hz, FILTER_EDGE * rate_hz - ent_max_offset_hz(carrier_hz));
    return hz >= MIN_HALF_WIDTH * rate_hz ? hz : 0;
}

void ent_hopping_init(ent_hopping *h, uint64_t seed, long half_width_bins, long span_bins)
{
    *h = (ent_hopping){ent_random_stream(seed, "hops", 0), half_width_bins, span_bins, .used = 0};
    for (size_t k = 0; k < ENT_HOP_STRATA; k++)
        h->order[k] = (unsigned char)k;
}

/* DC tracking would remove a tone of the echo at 0 Hz, and the receiver has to tell one hop's echo
 * from the next. */
static bool is_clear(const ent_hopping *h, long bin)
{
    return (bin > CLEARANCE_BINS || bin + h->span_bins < -CLEARANCE_BINS) &&
           labs(bin - h->last_bin) > h->span_bins + CLEARANCE_BINS;
}

long ent_next_hop_bin(ent_hopping *h, long centre_bin)
{
    const double stratum_bins = 2.0 * (double)h->half_width_bins / ENT_HOP_STRATA;
    const long first = centre_bin - h->half_width_bins - h->span_bins / 2;
    long bin;
    for (int draws = 1;; draws++) {
        const size_t pick =
            h->used + (size_t)ent_random_uniform(&h->random, 0, (double)(ENT_HOP_STRATA - h->used));
        const unsigned char stratum = h->order[pick];
        bin = first + lrint(stratum_bins * (stratum + ent_random_uniform(&h->random, 0, 1)));
        if (is_clear(h, bin) || draws % MAX_DRAWS == 0) {
            h->order[pick] = h->order[h->used];
            h->order[h->used] = stratum;
            h->used = (h->used + 1) % ENT_HOP_STRATA;
        }
        if (is_clear(h, bin))
            break;
    }
    return h->last_bin = bin;
}

size_t ent_next_dwell_blocks(ent_hopping *h)
{
    return (size_t)ent_random_uniform(&h->random, MIN_DWELL_BLOCKS, MAX_DWELL_BLOCKS + 1);
}
