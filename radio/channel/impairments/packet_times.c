/* When packets and bursts come. Each time follows from the seed and the packet's number alone, so
 * all receivers agree on it, on any thread. */
#include "radio/channel/impairments/effects.h"

bool ent_next_packet(const ent_schedule *s, const ent_heard_chunk *chunk, size_t run[2])
{
    const size_t from = run[1];
    run[0] = from;
    run[1] = ENT_CHUNK;
    if (s->length_s * s->per_s >= 2) /* each packet lasts until the next starts */
        return from < ENT_CHUNK;
    const double from_s = chunk->first_s + (double)from * chunk->step_s;
    const double end_s = chunk->first_s + ENT_CHUNK * chunk->step_s;
    for (int64_t k = (int64_t)floor((from_s - s->length_s) * s->per_s);
         (double)k < end_s * s->per_s; k++) {
        ent_random random = ent_random_stream(s->seed, "", (uint64_t)k);
        const double start_s = ((double)k + ent_random_uniform(&random, 0, 1)) / s->per_s;
        const size_t first = ent_chunk_sample_at(chunk, start_s);
        run[0] = first > from ? first : from;
        run[1] = ent_chunk_sample_at(chunk, start_s + s->length_s);
        if (run[1] > run[0])
            return true;
    }
    return false;
}
