/* Two simulated radios that send plain tones, and instruments for what they receive. */
#ifndef ENT_TESTS_SUPPORT_CAPTURE_H
#define ENT_TESTS_SUPPORT_CAPTURE_H

#include "dsp/maths.h"
#include "radio/channel/config.h"
#include "radio/iiod/ad9361_state.h"

#define CAPTURE_RATE_HZ 1e6
#define CAPTURE_BLOCK 2048
#define CAPTURE_CARRIER_HZ 915e6
#define CAPTURE_SERVED_QUEUE                                                                       \
    (4 * CAPTURE_BLOCK) /* the zeros that a client of virtual Plutos sends first */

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

    /* At another rate than CAPTURE_RATE_HZ, which 0 stands for, tone_hz, skip_s and the
     * instruments still count as if at that one. */
    double rate_hz;
    double delay_s, tx_gain_db; /* as in the channel's configuration, like the next five */
    const ent_twin_radio *twins;
    const ent_route *routes;
    const ent_radio_fault *faults;
    size_t fault_count;
    const ent_link_trace *trace;
    double rx_gain_db; /* of both radios, over the default */
    struct {
        size_t block; /* after which radio 1 is set anew; 0 for never */
        double gain_db, detune_hz;
    } change;

    bool is_served; /* by virtual Plutos, and not by sim */
    /* A client's settings beyond entrain's own, made for each radio. Either may be NULL. */
    void (*set_chip)(ent_ad9361_state *chip, size_t radio, const void *context);
    const void *context;
} capture_setup;

typedef struct {
    float complex *echo, *heard; /* by the sender, and by the other */
    size_t count;
    double clock_ppm[2]; /* the simulator's true values, at the end */
    uint64_t slips;
    size_t queue_samples; /* the host's part of the loop delay */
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
double mean_power(const float complex *x, size_t n);
/* The power that a link of weight 1 gives a tone of amplitude 0.5. */
#define CAPTURE_LINK_POWER (0.25 * ENT_RADIO_NOMINAL_LINK_GAIN)
/* The mean power of what is left when that tone is taken out. */
double residual_power(const float complex *x, size_t n, double hz);

#endif
