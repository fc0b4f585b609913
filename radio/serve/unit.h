/* What clients can see and set of one virtual Pluto. */
#ifndef ENT_RADIO_SERVE_UNIT_H
#define ENT_RADIO_SERVE_UNIT_H

#include "radio/radio.h"
#include "radio/serve/dma.h"

#define ENT_CRYSTAL_HZ 40e6
#define ENT_DDS_TONES 4 /* two in I, then two in Q */
#define ENT_MAX_ATTRIBUTES 96

enum { ENT_DEVICE_PHY, ENT_DEVICE_TX, ENT_DEVICE_RX, ENT_DEVICE_COUNT };
typedef enum { ENT_SOURCE_ZEROS, ENT_SOURCE_DDS, ENT_SOURCE_DMA } ent_tx_source;

/* Whatever an attribute sets is a double; a choice is its index. Pairs are by direction. */
typedef struct {
    char serial[ENT_SERIAL_BYTES];
    double lo_hz[2], is_lo_down[2], gain_db[2];
    double rate_hz, decimation[2]; /* the converters' rate, and the FPGA's filters */
    double is_fir_on, fir_taps, fir_decimation;
    double lo_step_hz;
    double crystal_hz; /* as the unit believes */
    double gain_mode;  /* 0 is manual */
    double state;      /* of the AD9361's state machine */
    double loopback;
    double rssi_db;
    struct {
        double frequency_hz, phase_mdeg, scale;
    } dds[ENT_DDS_TONES];
    ent_tx_source source;
    uint32_t register_address[ENT_DEVICE_COUNT];
    double kept[ENT_MAX_ATTRIBUTES]; /* attributes that change nothing on the air */
    ent_dma dma[2];
} ent_unit;

/* Samples a second to or from the host, by the unit's own crystal. */
static inline double ent_unit_rate_hz(const ent_unit *u, int direction)
{
    return u->rate_hz / u->decimation[direction] * ENT_CRYSTAL_HZ / u->crystal_hz;
}

static inline double ent_unit_lo_hz(const ent_unit *u, int direction)
{
    return u->lo_hz[direction] * ENT_CRYSTAL_HZ / u->crystal_hz;
}

static inline bool ent_unit_is_on(const ent_unit *u, int direction)
{
    return u->state >= 3 && u->is_lo_down[direction] == 0; /* sleep, wait and alert come first */
}

/* The ends of the RX gain's range, which depends on the band. */
static inline double ent_unit_rx_gain_limit_db(const ent_unit *u, bool is_upper)
{
    static const double limits_db[][2] = {{-1, 73}, {-3, 71}};
    return limits_db[u->lo_hz[ENT_RX] > 1.3e9][is_upper];
}

#endif
