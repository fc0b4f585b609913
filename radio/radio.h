/* What a radio offers, real or simulated. Like a Pluto, it streams whole blocks in both directions
 * at once, gives no timestamps, and can slip: lose samples without saying how many. */
#ifndef ENT_RADIO_RADIO_H
#define ENT_RADIO_RADIO_H

#include "dsp/nominal.h"
#include "radio/pool.h"

#include <complex.h>
#include <stdbool.h>
#include <stddef.h>

#define ENT_SERIAL_BYTES 64

/* Something that goes wrong with one radio in mid-run, of which no node is told. */
typedef struct {
    double time_s;
    size_t radio;
    enum {
        ENT_FAULT_RX_GAIN, /* size is a step in dB */
        ENT_FAULT_TX_GAIN,
        ENT_FAULT_RX_OFF, /* the receiver hears only its own noise */
        ENT_FAULT_RX_ON,
        ENT_FAULT_RX_GAP, /* size is how many seconds of received samples are lost */
        ENT_FAULT_TX_GAP, /* size is for how many seconds zeros go out */
    } kind;
    double size;
} ent_radio_fault;

/* Calls return 0 or a negative errno. Setters report the value achieved, as if the radio's
 * crystal were exact. Samples have full scale at 1 in I and in Q. One thread per radio. */
typedef struct {
    /* Set the TX and the RX LO. Each LO then has a new, unknown phase. */
    int (*tune)(void *priv, double want_hz, double *got_hz);
    int (*set_rx_gain)(void *priv, double want_db, double *got_db);
    /* Take the oldest received block, or return -EAGAIN. *slipped says that samples were lost in
     * either direction, at most notice_blocks ago; the loop delay may then have changed. */
    int (*read)(void *priv, float complex *block, bool *slipped);
    /* Queue a block to send. The caller writes one block for each that it reads. */
    int (*write)(void *priv, const float complex *block);
} ent_radio_ops;

typedef struct {
    const ent_radio_ops *ops;
    void *priv;
    char serial[ENT_SERIAL_BYTES];
    bool is_guest; /* on the hardware of an earlier radio, which has the same serial */
} ent_radio;

/* Radios that share the air, a nominal sample rate and a block length, and nothing else. */
typedef struct {
    ent_radio *radios;
    size_t count;
    double rate_hz;
    size_t block;         /* in samples */
    size_t queue_samples; /* the part of the loop delay that the host's own buffering makes */
    size_t notice_blocks; /* the most blocks between a slip and its report */
    int converter_bits;   /* of received samples; 0 if they are not rounded */
    void *priv;
    /* Wait for a tick, about a block long. Each radio then has zero or more blocks to read. A
     * simulated channel does its work on the pool, which may be NULL. */
    int (*wait)(void *priv, ent_pool *pool);
    void (*close)(void *priv);
    /* Make this moment time 0 of a simulated channel's scenario. NULL for real radios. */
    void (*start_clock)(void *priv);
} ent_radio_set;

/* Let count nodes share a set of n radios: radio i of the new set is on the hardware of i % n. Each
 * gets all that the hardware receives, and the hardware sends the mean of what they write, so that
 * it never clips. Only the first n change settings; the rest are guests, and are told the values.
 * Returns 0, or -ENOMEM with the set as it was. */
int ent_share_radios(ent_radio_set *set, size_t count);

#endif
