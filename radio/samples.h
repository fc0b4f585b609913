/* Samples as a Pluto moves them: 16 bits each for I and Q. */
#ifndef ENT_RADIO_SAMPLES_H
#define ENT_RADIO_SAMPLES_H

#include <complex.h>
#include <stddef.h>
#include <stdint.h>

#define ENT_CONVERTER_BITS 12
/* Received samples lie in the low 12 bits, and sent ones in the top 12. */
#define ENT_RX_FULL_SCALE 2048
#define ENT_TX_STEP 16

/* The AD9361's lowest rate, with its FIR. Under it the FPGA divides the rate further. */
#define ENT_MIN_CHIP_RATE_HZ 520834.0
#define ENT_FPGA_DECIMATION 8

/* The Pluto's kernel silently limits each direction to this many buffers. */
#define ENT_MAX_KERNEL_BUFFERS 64

enum { ENT_RX, ENT_TX }; /* a direction */

typedef struct {
    int16_t i, q;
} ent_sample;
_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "samples are sent and stored as is");

/* Round to 12 bits, clip, and multiply by step: 1 for RX, and ENT_TX_STEP for TX. */
void ent_pack_samples(const float complex *in, int step, ent_sample *out, size_t n);
void ent_unpack_samples(const ent_sample *in, int step, float complex *out, size_t n);

#endif
