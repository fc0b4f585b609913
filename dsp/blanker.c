#include "dsp/blanker.h"

#include "dsp/comb.h"
#include "dsp/maths.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define SHUT_RAD (ENT_PI / ENT_BURSTS_PER_BEAT) /* either side of a burst's middle */
/* A sudden switch would spread the neighbours over each other's slots. */
#define OPENING_RAD (SHUT_RAD / 2)

typedef struct {
    double phase_rad, step_rad;
} sent_block;

struct ent_blanker {
    size_t block, depth;
    double lead_samples; /* of a received block's start, into the oldest sent one */
    float complex *gated;
    sent_block sent[]; /* oldest first */
};

int ent_blanker_create(ent_blanker **out, size_t block, double delay_samples)
{
    if (!(delay_samples >= (double)block))
        return -EINVAL;
    const size_t depth = (size_t)ceil(delay_samples / (double)block);
    ent_blanker *b = calloc(1, sizeof *b + (depth + 1) * sizeof(sent_block));
    float complex *gated = calloc(block, sizeof *gated);
    if (!b || !gated) {
        free(b);
        free(gated);
        return -ENOMEM;
    }
    *b = (ent_blanker){block, depth, (double)(depth * block) - delay_samples, gated};
    *out = b;
    return 0;
}

void ent_blanker_sent(ent_blanker *b, double phase_rad, double step_rad)
{
    memmove(b->sent, b->sent + 1, (b->depth - 1) * sizeof *b->sent);
    b->sent[b->depth - 1] = (sent_block){phase_rad, step_rad};
}

static double phase_at(const ent_blanker *b, size_t sample)
{
    const double position = b->lead_samples + (double)sample;
    const size_t later = position >= (double)b->block;
    const sent_block *s = &b->sent[later];
    return s->phase_rad + s->step_rad * (position - (double)(later * b->block));
}

double ent_blanker_phase_rad(const ent_blanker *b)
{
    return phase_at(b, 0);
}

const float complex *ent_blanker_execute(ent_blanker *b, const float complex *rx)
{
    for (size_t i = 0; i < b->block; i++) {
        const double turns = phase_at(b, i) / ENT_TWO_PI;
        const double open = (ENT_TWO_PI * fabs(turns - rint(turns)) - SHUT_RAD) / OPENING_RAD;
        if (open >= 1)
            b->gated[i] = rx[i];
        else
            b->gated[i] = open > 0 ? rx[i] * (float)ent_square(sin(open * ENT_PI / 2)) : 0;
    }
    return b->gated;
}

void ent_blanker_destroy(ent_blanker *b)
{
    if (b)
        free(b->gated);
    free(b);
}
