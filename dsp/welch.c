#include "dsp/welch.h"

#include "dsp/fft.h"
#include "dsp/maths.h"

#include <errno.h>
#include <string.h>

/* Detrend, normalise and window a segment. Returns the divisor, or NAN if the segment has a gap. */
static double load_segment(ent_fft *fft, const double *values)
{
    double mean = 0;
    for (size_t i = 0; i < fft->size; i++)
        mean += (values[i] - values[0]) / (double)fft->size;
    double peak = 1e-300;
    for (size_t i = 0; i < fft->size; i++)
        peak = fmax(peak, fabs(values[i] - values[0] - mean));
    for (size_t i = 0; i < fft->size; i++)
        fft->in[i] = (float)((values[i] - values[0] - mean) / peak *
                             ent_square(sin(ENT_PI * (double)i / (double)fft->size)));
    return isnan(mean) ? mean : peak;
}

long ent_welch(const double *values, size_t count, double rate_hz, size_t length, double *density)
{
    ent_fft fft;
    if (ent_fft_init(&fft, length, ENT_FFT_FORWARD) < 0)
        return -ENOMEM;
    memset(density, 0, length / 2 * sizeof *density);
    long segments = 0;
    for (size_t first = 0; first + length <= count; first += length / 2) {
        const double peak = load_segment(&fft, values + first);
        if (isnan(peak))
            continue;
        ent_fft_execute(&fft);
        for (size_t k = 0; k < length / 2; k++)
            density[k] += ent_power(peak * (double complex)fft.out[k + 1]);
        segments++;
    }
    for (size_t k = 0; k < length / 2 && segments > 0; k++)
        density[k] *= 2 / (3.0 / 8 * (double)length * rate_hz * (double)segments);
    ent_fft_free(&fft);
    return segments;
}
