/* Welch's power spectrum of a real series, in which NAN marks a gap. */
#ifndef ENT_DSP_WELCH_H
#define ENT_DSP_WELCH_H

#include <stddef.h>

/* Hann segments of an even length overlap by half, and each has its mean removed. density gets
 * length / 2 one-sided values per Hz, from rate_hz / length up. Returns how many segments had no
 * gap, or -ENOMEM. */
long ent_welch(const double *values, size_t count, double rate_hz, size_t length, double *density);

#endif
