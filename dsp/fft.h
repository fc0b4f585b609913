/* An FFTW plan with its buffers. */
#ifndef ENT_DSP_FFT_H
#define ENT_DSP_FFT_H

#include <complex.h>
#include <stddef.h>

typedef struct {
    size_t size;
    float complex *in, *out;
    void *plan;
} ent_fft;

typedef enum { ENT_FFT_FORWARD, ENT_FFT_BACKWARD } ent_fft_direction;

/* Returns 0 or -ENOMEM. The input starts as zeros. Safe from any thread. */
int ent_fft_init(ent_fft *fft, size_t size, ent_fft_direction direction);
/* Unnormalised; leaves the input as it was. */
void ent_fft_execute(ent_fft *fft);
/* The same on other buffers, which must be aligned as FFTW aligns its own. */
void ent_fft_execute_on(const ent_fft *fft, float complex *in, float complex *out);
void ent_fft_drop_buffers(ent_fft *fft); /* frees in and out, if only the above is used */
void ent_fft_free(ent_fft *fft);         /* a zeroed or failed one is fine */

#endif
