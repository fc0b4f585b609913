/* One virtual Pluto as its clients see it: the settings of its AD9361 and its FPGA cores, and the
 * IIO devices, channels and attributes that show them. */
#ifndef ENT_RADIO_IIOD_AD9361_STATE_H
#define ENT_RADIO_IIOD_AD9361_STATE_H

#include "dsp/maths.h"
#include "radio/iiod/fir_config.h"
#include "radio/radio.h"
#include "radio/samples.h"

#define ENT_CRYSTAL_HZ 40e6
#define ENT_DDS_TONES 4 /* two in I, then two in Q */
#define ENT_MAX_ATTRIBUTES 96
#define ENT_MAX_GROUP 24    /* attributes of one channel or device */
#define ENT_FILE_BYTES 96   /* in the name of an attribute's sysfs file */
#define ENT_VALUE_BYTES 160 /* in its value, as read */
#define ENT_DMA_MAX_BYTES ((size_t)256 << 20)
/* The most samples that a converter moves at once. */
#define ENT_DMA_MAX_BURST ((size_t)1 << 16)

enum { ENT_DEVICE_PHY, ENT_DEVICE_TX, ENT_DEVICE_RX, ENT_DEVICE_COUNT };
typedef enum { ENT_SOURCE_ZEROS, ENT_SOURCE_DDS, ENT_SOURCE_DMA } ent_tx_source;

/* One direction's kernel buffers: a queue of samples between the converter, which never waits, and
 * a host that takes or brings them in blocks. Starts zeroed but for kernel_count. */
typedef struct {
    size_t kernel_count; /* for the next buffer; it outlives the client */
    bool has_slipped;    /* sticky, until a client clears it */

    ent_sample *ring;        /* NULL while no buffer is open */
    size_t size, head, fill; /* in samples */
    size_t block;            /* the samples of one kernel buffer */
    size_t slack;            /* the samples of all kernel buffers but the one that iiod holds */
    bool is_cyclic;
    size_t gap;       /* samples that an injected slip has yet to lose */
    size_t block_gap; /* samples that are lost after each block, for a transport that is too slow */
    size_t in_block;  /* samples of the present block that the converter has moved */
    bool is_awaited;  /* a client is blocked on this queue */
    bool is_abandoned; /* its client stalled, so lockstep has stopped waiting for it */
} ent_dma;

/* Each setting is a double, and a choice is stored as its index. Pairs are by direction. */
typedef struct {
    char serial[ENT_SERIAL_BYTES];
    double lo_hz[2], is_lo_down[2], gain_db[2];
    double rate_hz, decimation[2]; /* the converters' rate, and the FPGA's filters */
    double is_fir_on;
    double bandwidth_hz[2];        /* rf_bandwidth */
    double is_tracking_dc;         /* bb_dc_offset_tracking_en */
    ent_fir firs[2];               /* as loaded, whether or not they are on */
    ent_fir_settings fir_settings; /* of the last filter that was loaded */
    double lo_step_hz;
    double crystal_hz; /* xo_correction: what the driver takes the crystal to be */
    double gain_mode;  /* 0 is manual */
    double state;      /* of the AD9361's state machine */
    double loopback;
    double rssi_db;
    double dds_hz[ENT_DDS_TONES], dds_phase_mdeg[ENT_DDS_TONES], dds_scale[ENT_DDS_TONES];
    ent_tx_source source;
    uint32_t register_address[ENT_DEVICE_COUNT];
    double kept[ENT_MAX_ATTRIBUTES]; /* attributes that change nothing on the air */
    ent_dma dma[2];
} ent_ad9361_state;

/* The attributes that a READ or WRITE names: one, or all of a channel or device. */
typedef struct {
    int device;
    bool is_group;
    size_t count;
    char files[ENT_MAX_GROUP][ENT_FILE_BYTES];
} ent_attribute_list;

/* Samples a second to or from the host, by the radio's own crystal. */
static inline double ent_ad9361_rate_hz(const ent_ad9361_state *chip, int direction)
{
    return chip->rate_hz / chip->decimation[direction] * ENT_CRYSTAL_HZ / chip->crystal_hz;
}

static inline double ent_ad9361_lo_hz(const ent_ad9361_state *chip, int direction)
{
    return chip->lo_hz[direction] * ENT_CRYSTAL_HZ / chip->crystal_hz;
}

static inline bool ent_ad9361_is_on(const ent_ad9361_state *chip, int direction)
{
    /* States 0 to 2 are sleep, wait and alert. */
    return chip->state >= 3 && chip->is_lo_down[direction] == 0;
}

/* The RX gain's range depends on the band. */
static inline double ent_ad9361_nearest_rx_gain_db(const ent_ad9361_state *chip, double db)
{
    return chip->lo_hz[ENT_RX] > 1.3e9 ? ent_clamp(db, -3, 71) : ent_clamp(db, -1, 73);
}

/* As after power-up. lo_step_hz is the grid of the synthesisers, or 0. */
void ent_ad9361_boot(ent_ad9361_state *chip, uint64_t seed, size_t index, double lo_step_hz);
/* Each returns 0 or the negative errno that a real Pluto would. */
int ent_attribute_read(ent_ad9361_state *chip, int device, const char *file,
                       char text[ENT_VALUE_BYTES]);
int ent_attribute_write(ent_ad9361_state *chip, int device, const char *file, const char *text);

/* By id or name; -ENODEV if there is none. */
int ent_find_device(const char *word);
/* words are: device [DEBUG | BUFFER | INPUT channel | OUTPUT channel] [attribute]. Returns 0 or a
 * negative errno. */
int ent_find_attributes(ent_attribute_list *list, char *const *words, size_t count);
/* The IIO context's XML, which the caller frees; NULL without memory. */
char *ent_describe_context(const ent_ad9361_state *chip);

/* dma.c. Whether buffers of so many samples are within ENT_DMA_MAX_BYTES. */
bool ent_dma_fits(const ent_dma *d, size_t block, bool is_cyclic);
/* For a closed queue. Returns 0 or -ENOMEM. */
int ent_dma_open(ent_dma *d, size_t block, bool is_cyclic);
void ent_dma_close(ent_dma *d);

/* The host's side, where samples may be unaligned. The caller checks for room. */
void ent_dma_put(ent_dma *d, const void *samples, size_t n);
void ent_dma_take(ent_dma *d, void *samples, size_t n);
/* Whether a receiving queue would lose the next burst. */
bool ent_dma_is_full(const ent_dma *d);

/* The converter's side. It captures a burst, in parts, only if the queue was not full before. */
void ent_dma_capture(ent_dma *d, const ent_sample *samples, size_t n);
void ent_dma_overflow(ent_dma *d);
void ent_dma_play(ent_dma *d, ent_sample *samples, size_t n);

#endif
