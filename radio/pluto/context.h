/* A connection to one Pluto. context.c is the only file that calls libiio and libad9361, whose 1.x
 * releases change the calls. */
#ifndef ENT_RADIO_PLUTO_CONTEXT_H
#define ENT_RADIO_PLUTO_CONTEXT_H

#include "radio/pluto/pluto.h"
#include "radio/samples.h"

#define ENT_ATTRIBUTE_BYTES 128

typedef struct ent_context ent_context;

/* Where an attribute is. Pairs are in the order of ENT_RX and ENT_TX. */
typedef enum {
    ENT_AT_RX,
    ENT_AT_TX,
    ENT_AT_RX_LO,
    ENT_AT_TX_LO,
    ENT_AT_RX_CORE,
    ENT_AT_TX_CORE,
    ENT_AT_THERMOMETER,
    ENT_AT_DDS, /* and the three after it */
    ENT_AT_CHIP = ENT_AT_DDS + 4,
    ENT_AT_CHIP_DEBUG,
} ent_place;

/* Whether a URI names one radio over usb: or ip:. libiio would scan for radios if a URI had no
 * address. */
bool ent_is_radio_uri(const char *uri);

/* Calls return 0 or a negative errno. Each direction's buffer may have a thread of its own, and
 * attributes any. The process has to ignore SIGPIPE. */

/* -EINVAL for a URI that is not as above, and -EMEDIUMTYPE for a device that is no Pluto. The
 * caller owns *out. */
int ent_context_open(ent_context **out, const char *uri, ent_pluto_info *facts);
void ent_context_close(ent_context *c); /* NULL is fine */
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

#endif
