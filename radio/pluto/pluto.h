/* A set of ADALM-PLUTOs, through libiio. */
#ifndef ENT_RADIO_PLUTO_PLUTO_H
#define ENT_RADIO_PLUTO_PLUTO_H

#include "radio/radio.h"

/* The queue is cut to this many transfers, to fit in the kernel's buffers with room to spare. */
#define ENT_MAX_QUEUE_TRANSFERS 60
#define ENT_PLUTO_MIN_TX_GAIN_DB (-89.75) /* the greatest is 0 */

typedef struct {
    const char *const *uris;
    size_t count;
    double carrier_hz, rate_hz, tx_gain_db;
    size_t block; /* in samples */
    /* Samples cross to and from the host in transfers of whole blocks. Unless is_fixed, transfers
     * grow from this length until the transport has headroom and a trial does not slip. */
    size_t transfer_samples;
    bool is_fixed;
    double headroom; /* a transfer's duration over the time that it takes to send */
    double queue_s;  /* the TX queue: the longest stall of the host that causes no slip */
} ent_pluto_config;

typedef struct {
    char serial[ENT_SERIAL_BYTES]; /* its URI, if it reports none */
    char model[96], firmware[48];
    double temperature_c; /* NAN if unknown */
    bool may_be_on;       /* its transmitter could not be switched off */
} ent_pluto_info;

typedef enum {
    ENT_PLUTO_NO_FAULT,
    ENT_PLUTO_UNREACHABLE,
    ENT_PLUTO_BUSY,      /* by another program */
    ENT_PLUTO_DUPLICATE, /* it is the same unit as `other` */
    ENT_PLUTO_REFUSED,   /* it refused `setting`, or read it back differently */
    ENT_PLUTO_TOO_SLOW,  /* its stream slips at every transfer length */
    ENT_PLUTO_LOST,      /* it stopped answering */
} ent_pluto_fault_kind;

typedef struct {
    ent_pluto_fault_kind kind;
    size_t radio, other;
    int error; /* a negative errno, or 0 */
    char setting[256];
} ent_pluto_fault;

/* What the set has found out. The caller zeroes it, gives room for each radio's info, and keeps it
 * until the set is closed. */
typedef struct {
    ent_pluto_info *radios;
    ent_pluto_fault fault; /* the first one; valid once a call has returned -ENOLINK */
    size_t transfer_samples;
    double push_s; /* the time that the slowest radio takes to accept a transfer */
} ent_pluto_log;

/* Whether a URI names one radio over usb: or ip:. libiio would scan for radios if a URI had no
 * address. */
bool ent_is_radio_uri(const char *uri);

/* Opens the radios, sets them, and starts them sending zeros. Like the set's own calls it returns
 * 0, -ENOLINK with the log's fault, or another negative errno for a failure of the host.
 * out->close switches the transmitters off. So does a failure here, and so does a child process
 * if this one dies. The process has to ignore SIGPIPE. */
int ent_pluto_open(ent_radio_set *out, const ent_pluto_config *config, ent_pluto_log *log);
/* Bring about a fault on a radio of such a set, now. A gain moves by the sum of its steps, as far
 * as its range allows, and a receiver is off while its LO is powered down. Returns as the set's
 * calls do, and -ENOTSUP for a gap. */
int ent_pluto_apply_fault(const ent_radio *radio, const ent_radio_fault *fault);
/* Reads a radio's identity and temperature, and changes nothing. Returns 0 or a negative errno. */
int ent_pluto_identify(const char *uri, ent_pluto_info *info);

#endif
