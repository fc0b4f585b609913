/* The latest samples at an antenna, with I and Q in separate arrays and no wrap-around, as the
 * filter bank reads and writes them. */
#ifndef ENT_RADIO_CHANNEL_SAMPLE_WINDOW_H
#define ENT_RADIO_CHANNEL_SAMPLE_WINDOW_H

#include <stddef.h>
#include <stdint.h>

/* Starts zeroed. Samples are counted from the start of the stream, so earlier ones are negative. */
typedef struct {
    float *re, *im; /* entry 0 is sample `first` */
    size_t size;
    int64_t first, end;
} ent_sample_window;

/* Make room for the samples up to `until`, and keep those that it has from `keep` on. Returns 0 or
 * -ENOMEM. */
int ent_window_reserve(ent_sample_window *w, int64_t keep, int64_t until);
/* n samples from this one on, with zeros for those that the window lacks. */
void ent_window_copy(const ent_sample_window *w, int64_t first, size_t n, float *re, float *im);
void ent_window_free(ent_sample_window *w);

#endif
