/* Two simulated radios that send plain tones, and instruments for what they receive. */
#ifndef ENT_TESTS_SUPPORT_CAPTURE_H
#define ENT_TESTS_SUPPORT_CAPTURE_H

#include "dsp/maths.h"
#include "radio/channel/config.h"

#define CAPTURE_RATE_HZ 1e6
#define CAPTURE_BLOCK 2048
#define CAPTURE_CARRIER_HZ 915e6

typedef struct {
    ent_impairments channel;
    uint64_t seed;
    int sender;        /* 0 or 1 */
    double tone_hz[2]; /* a second tone of 0 Hz is not sent */
    double amplitude;  /* of each tone */
    double distance_m; /* 0: unknown */
    double detune_hz;  /* of radio 1 */
    double skip_s;     /* before the samples that are kept */
    size_t samples;
} capture_setup;

typedef struct {
    float complex *echo, *heard; /* by the sender, and by the other */
    size_t count;
    double clock_ppm[2]; /* the simulator's true values, at the end */
    uint64_t slips;
} capture;

/* Radio 0 sends one tone through a channel with no impairment; the start-up is skipped. */
capture_setup ideal_setup(void);
capture take_capture(const capture_setup *setup);
void free_capture(capture *c);

/* The complex amplitude at a frequency, under a Hann window. */
double complex tone_in(const float complex *x, size_t n, double hz);
double level_db(const float complex *x, size_t n, double hz);
/* Of a lone, clean tone. */
double frequency_hz(const float complex *x, size_t n);
/* The mean power of what is left when that tone is taken out. */
double residual_power(const float complex *x, size_t n, double hz);

#endif
