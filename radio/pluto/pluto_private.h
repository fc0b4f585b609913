/* The state of a set of open Plutos, which the files of this folder share. */
#ifndef ENT_RADIO_PLUTO_PLUTO_PRIVATE_H
#define ENT_RADIO_PLUTO_PLUTO_PRIVATE_H

#include "radio/pluto/pluto.h"
#include "radio/samples.h"

#include <pthread.h>
#include <sys/types.h>

#define ENT_ATTRIBUTE_BYTES 128

typedef struct ent_pluto ent_pluto;
typedef struct ent_pluto_set ent_pluto_set;

/* The IIO channel or device that has an attribute. Pairs are in the order of ENT_RX and ENT_TX. */
typedef enum {
    ENT_AT_RX,
    ENT_AT_TX,
    ENT_AT_RX_LO,
    ENT_AT_TX_LO,
    ENT_AT_RX_CORE,
    ENT_AT_TX_CORE,
    ENT_AT_THERMOMETER,
    ENT_AT_DDS, /* the first of the FPGA's four tone generators */
    ENT_AT_CHIP = ENT_AT_DDS + 4,
    ENT_AT_CHIP_DEBUG,
} ent_place;

/* A connection to one Pluto. Pairs are by direction; a core is the FPGA's interface to the chip. */
typedef struct {
    struct iio_context *context;
    struct iio_device *chip, *cores[2];
    struct iio_channel *channels[ENT_AT_CHIP];
    struct iio_buffer *buffers[2];
    size_t bytes[2]; /* of one transfer */
} ent_context;

/* One direction's I/O thread, and the ring of blocks between that thread and the stream. */
typedef struct {
    ent_pluto *radio;
    ent_sample *samples;
    size_t size;            /* in blocks: a multiple of a transfer */
    uint64_t in, out;       /* blocks put in and taken out so far */
    pthread_cond_t changed; /* wakes the thread */
    pthread_t thread;
    bool has_thread;
} ent_io_thread;

struct ent_pluto {
    ent_pluto_set *set;
    ent_context context;
    ent_pluto_fault fault;                 /* of the last setting that failed */
    bool is_ours;                          /* no other program held it, so we may switch it off */
    char guarded_serial[ENT_SERIAL_BYTES]; /* in the guard process; "" unless it watches this one */
    pthread_t closer;                      /* the thread that switches it off */
    bool has_closer;
    double rx_gain_db, tx_gain_db; /* as last set, plus the steps of faults since */
    double rx_fault_db;            /* the sum of those steps of the RX gain */
    bool is_rx_off;

    ent_io_thread io[2];
    size_t readable_blocks; /* the blocks that it may still read in this tick */
    size_t ticks_ahead;     /* of the slowest radio, without a break */
    bool is_started, has_slipped;
    double push_s; /* its shortest time to accept a transfer; valid after a wait */
};

struct ent_pluto_set {
    ent_radio_set radios; /* as the caller sees them */
    ent_pluto_log *log;
    pid_t guard; /* 0 until it is started, and -1 if that failed */
    int guard_socket;

    size_t transfer_blocks; /* the queue and notice_blocks are multiples of this */
    pthread_mutex_t lock;
    pthread_cond_t changed; /* wakes the stream */
    bool is_streaming;
    int failure;             /* the first error of an I/O thread, */
    ent_pluto *failed_radio; /* and whose it was */
    ent_pluto plutos[];
};

/* context.c. Calls return 0 or a negative errno. Each direction's buffer may have a thread of its
 * own, and attributes any. The process has to ignore SIGPIPE. */

/* -EINVAL for a URI that ent_is_radio_uri refuses, and -EMEDIUMTYPE for a device that is no Pluto.
 * *c starts zeroed, and has to be closed whatever the result. */
int ent_context_open(ent_context *c, const char *uri, ent_pluto_info *info);
void ent_context_close(ent_context *c);
/* The timeout of every later call. Set it before starting a buffer. */
int ent_context_set_timeout(ent_context *c, double seconds);
int ent_context_read(ent_context *c, ent_place place, const char *name,
                     char text[ENT_ATTRIBUTE_BYTES]);
int ent_context_write(ent_context *c, ent_place place, const char *name, const char *text);
/* Load a FIR that suits the converters' rate, and set it. */
int ent_context_set_rate(ent_context *c, double rate_hz);
/* -EBUSY if another program has a buffer open. It disturbs no such buffer, but leaves a free radio
 * sending its DDS tones. */
int ent_context_check_free(ent_context *c);

/* Open a direction's buffer of so many samples, with kernel_count like it in the radio's kernel. */
int ent_context_start(ent_context *c, int direction, size_t samples, size_t kernel_count);
/* Receive into samples or send from them, a whole buffer at once. */
int ent_context_transfer(ent_context *c, int direction, ent_sample *samples);
/* Close the buffer. With is_broken this does not wait for the radio's answer. */
void ent_context_stop(ent_context *c, int direction, bool is_broken);
/* Read and clear the bits that say that samples were lost. One thread at a time. */
int ent_context_take_slip(ent_context *c, bool *has_slipped);

/* pluto_settings.c. Each returns 0, or -ENOLINK with the radio's fault set. */

/* For a silenced radio: set manual gain, the LOs and the rate, and then turn the transmitter on. */
int ent_pluto_configure(ent_pluto *r, const ent_pluto_config *config);
int ent_pluto_tune(ent_pluto *r, double want_hz, double *got_hz);
/* Takes the nearest gain that the band has. */
int ent_pluto_set_rx_gain(ent_pluto *r, double want_db, double *got_db);
/* Takes the nearest gain that the chip has, which is never above 0 dB. */
int ent_pluto_set_tx_gain(ent_pluto *r, double want_db);
int ent_pluto_switch_rx(ent_pluto *r, bool is_on);
/* Lowest TX gain, TX LO down, DDS off. Closing a buffer alone would leave a carrier on the air. */
int ent_pluto_silence(ent_pluto *r);

/* io_threads.c. A radio that fails shows only in the next wait, which returns the set's failure. */

/* Start the buffers, with each TX queue full of zeros. Returns 0 or a negative errno. */
int ent_io_threads_start(ent_pluto_set *set);
void ent_io_threads_stop(ent_pluto_set *set); /* also after a failed start, or none */
int ent_io_threads_wait(ent_pluto_set *set);
/* The operations of radio.h, on an ent_pluto. */
int ent_io_threads_read(void *priv, float complex *block, bool *slipped);
int ent_io_threads_write(void *priv, const float complex *block);

/* guard.c: a child process that switches the transmitters off if this process dies. */

/* Call before opening a radio, which the child must not inherit. Returns 0 or a negative errno. */
int ent_guard_start(ent_pluto_set *set, const char *const *uris);
/* Have the guard switch off the radio with this serial; "" takes that back. */
void ent_guard_watch(const ent_pluto_set *set, size_t radio, const char *serial);
/* The guard then tries the radios that it still watches, and exits. */
void ent_guard_end(const ent_pluto_set *set, bool awaits_exit);

#endif
