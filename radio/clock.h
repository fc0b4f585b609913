/* The wall clock. */
#ifndef ENT_RADIO_CLOCK_H
#define ENT_RADIO_CLOCK_H

#include <time.h>

/* Seconds since some fixed moment; it never steps. */
static inline double ent_clock_s(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

/* Sleep, for less than a second. */
static inline void ent_pause(double seconds)
{
    nanosleep(&(struct timespec){.tv_nsec = (long)(1e9 * seconds)}, NULL);
}

#endif
