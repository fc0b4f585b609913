#include "dsp/fft.h"

#include <errno.h>
#include <fftw3.h>
#include <pthread.h>
#include <string.h>

/* FFTW's planner is process-wide and not thread-safe. */
static pthread_mutex_t planner_lock = PTHREAD_MUTEX_INITIALIZER;

int ent_fft_init(ent_fft *fft, size_t size, ent_fft_direction direction)
{
    *fft = (ent_fft){size, fftwf_alloc_complex(size), fftwf_alloc_complex(size), NULL};
    if (fft->in && fft->out) {
        memset(fft->in, 0, size * sizeof *fft->in);
        pthread_mutex_lock(&planner_lock);
        /* A measured plan depends on timing, and so would the last bits of every result. */
        fft->plan = fftwf_plan_dft_1d((int)size, fft->in, fft->out,
                                      direction == ENT_FFT_FORWARD ? FFTW_FORWARD : FFTW_BACKWARD,
                                      FFTW_ESTIMATE);
        pthread_mutex_unlock(&planner_lock);
    }
    if (fft->plan)
        return 0;
    ent_fft_free(fft);
    return -ENOMEM;
}

void ent_fft_execute(ent_fft *fft)
{
    fftwf_execute(fft->plan);
}

void ent_fft_execute_on(const ent_fft *fft, float complex *in, float complex *out)
{
    fftwf_execute_dft(fft->plan, in, out);
}

void ent_fft_drop_buffers(ent_fft *fft)
{
    fftwf_free(fft->in);
    fftwf_free(fft->out);
    fft->in = fft->out = NULL;
}

void ent_fft_free(ent_fft *fft)
{
    if (fft->plan) {
        pthread_mutex_lock(&planner_lock);
        fftwf_destroy_plan(fft->plan);
        pthread_mutex_unlock(&planner_lock);
    }
    ent_fft_drop_buffers(fft);
    *fft = (ent_fft){0};
}
