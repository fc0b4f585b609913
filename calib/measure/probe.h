/* A probe is one radio's test equipment: a two-tone generator, a spectrum analyser, and a meter
 * that adds up some quantity over frames. A measurement sets what each probe sends and meters,
 * listens, and turns the sums into values. */
#ifndef ENT_CALIB_MEASURE_PROBE_H
#define ENT_CALIB_MEASURE_PROBE_H

#include "calib/measure/measure.h"
#include "dsp/acquire.h"
#include "dsp/detector.h"
#include "dsp/tones.h"

#define ENT_DC_HALF_WIDTH_BINS 2 /* under a Hann window */
/* Bins on either side of DC or of an IQ image that do not count as noise. */
#define ENT_GUARD_BINS 32

typedef struct ent_probe ent_probe;
/* Called for each frame, before the next block is sent. Different radios' may run at once. */
typedef void ent_meter(ent_probe *p);

/* The probes of all the radios on a stream. */
typedef struct {
    ent_calibration *cal;
    ent_stream *stream;
    void *context; /* the measurement's own */
    size_t count, block, settle_blocks;
    size_t last_slot; /* the highest slot of any radio */
    double rate_hz, bin_hz;
    bool skips_fft; /* set by a measurement whose meters read only rx, to save time */
    ent_probe *probes;
} ent_probes;

struct ent_probe {
    const ent_probes *all;
    size_t radio;
    const ent_radio *hardware;
    ent_calib_radio *record; /* cal->radios[radio] */
    ent_tones *tones;
    ent_detector *detector;  /* has the FFT of the present frame, which is two blocks */
    const float complex *rx; /* that frame's newer block */
    ent_acquire *acquire;    /* NULL until ent_probe_acquire */
    float *background;       /* by bin: the power of the strongest steady tone near it, or 0 */

    double lower_hz, beat_rad_s, phase_rad; /* of the two tones; a beat of 0 sends silence */
    ent_meter *meter;                       /* NULL: the probe measures nothing */
    size_t link, sender; /* the link that ent_meter_link measures, and its far end */
    double noise; /* with all radios silent; for ent_meter_echo, as a power over the whole band */

    /* Zeroed when listening starts. Each meter names its own totals and tallies. */
    double *power; /* by bin */
    struct {
        double frames, totals[3];
        ent_tally tallies[4];
    } sums;
};

/* Call a measurement with new, silent probes. Returns its status, or -ENOMEM. */
int ent_with_probes(ent_calibration *cal, ent_stream *stream, int (*measure)(ent_probes *all),
                    void *context);
/* Wait for settle_blocks, and run the meters for some frames. A slip starts this again. Returns as
 * ent_stream_retry. */
int ent_probes_listen(ent_probes *all, size_t frames);
/* Run the meters at once, through any slips. Returns as ent_stream_run. */
int ent_probes_run(ent_probes *all, size_t ticks);

/* Send two tones, beat_bins apart around centre_hz; 0 bins is silence. */
void ent_probe_send(ent_probe *p, double centre_hz, long beat_bins);
/* Give the probe a new coarse acquisition, for beats of beat_bins. Returns 0 or -ENOMEM. */
int ent_probe_acquire(ent_probe *p, long beat_bins);
/* Where a sender's slot lies in a receiver's samples, given the receiver's crystal and LO. */
double ent_slot_hz(const ent_calibration *cal, size_t sender, size_t receiver);
double ent_slot_bins(const ent_probe *receiver, size_t sender);

/* power_spectrum.c: what the summed power spectrum shows. */

/* A tone of the test signal that is sent while clocks are unknown. */
typedef struct {
    double sent_hz, heard_hz; /* from the sender's LO, and from the receiver's */
    double level;             /* its power; 0 if it was not found */
} ent_found_tone;

ent_meter ent_meter_spectrum;
/* After listening to silence: the noise over the whole sample rate. */
ent_measured ent_noise_dbfs(const ent_probe *p);
/* After listening to silence: set background. */
void ent_store_background(ent_probe *p);
void ent_send_clock_tones(ent_probe *p);
/* After listening to another radio's clock tones, which may be anywhere in the band. */
ent_found_tone ent_find_clock_tone(const ent_probe *p);

/* tx_compression.c. The second harmonic that compression adds to the envelope of two tones, over
 * the first: from the beats at those harmonics, and from a transmitter's compression. */
double ent_harmonic_ratio(double complex first, double complex second);
double ent_tx_harmonic_ratio(double tx_compression);

/* echo_skirt.c: an LO's phase noise, given the power of the echo in its slot. */

typedef struct {
    double linewidth_hz;
    double floor; /* per Hz, over the carrier */
} ent_phase_noise;

/* From the present frame, spurs included. */
ent_phase_noise ent_frame_phase_noise(const ent_probe *p, double echo_power);
/* After ent_meter_spectrum, and without the bins that hold a spur. */
ent_phase_noise ent_mean_phase_noise(const ent_probe *p, double echo_power);

/* beat.c: the level and the distortion of a beat in its slot. */

ent_meter ent_meter_echo, ent_meter_link;
/* After ent_meter_echo: set the echo's level, the IM3 and the phase noise. */
void ent_read_echo(const ent_probe *p, ent_surveyed_radio *out);
/* After ent_meter_link: set the link's gain over one of weight 1, and the powers of the sender's
 * and the receiver's IQ image. Returns the beat's magnitude, or NAN if noise hides the beat. */
double ent_read_link(const ent_probe *p, ent_measured *gain_db, ent_measured image_powers[2]);
/* The power of a beat's two tones in the present frame, less the noise beside them. */
double ent_pair_power(const ent_probe *p, double centre_bins);

#endif
