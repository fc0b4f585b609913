/* The Allan variances of an evenly sampled series, in which NAN marks a gap. */
#ifndef ENT_DSP_ALLAN_H
#define ENT_DSP_ALLAN_H

#include <stdbool.h>
#include <stddef.h>

typedef enum { ENT_ALLAN, ENT_OVERLAPPING, ENT_MODIFIED, ENT_ALLAN_KINDS } ent_allan_kind;

/* A series as phase, in units of frequency times samples. */
typedef struct {
    double *phase;
    size_t *breaks; /* how many frequencies are missing before each point */
    double *scratch;
    size_t count;
} ent_phase_record;

typedef struct {
    double variance; /* NAN if there is no term */
    size_t terms;    /* the second differences used: those that span no gap */
} ent_allan_sum;

/* values are frequencies, or phases in frequency times seconds. Returns 0 or -ENOMEM; free it
 * either way. */
int ent_phase_record_init(ent_phase_record *r, const double *values, size_t count, bool is_phase,
                          double rate_hz);
void ent_phase_record_free(ent_phase_record *r);
/* The mean frequency over span samples from first on; NAN if they include a gap. */
double ent_mean_frequency(const ent_phase_record *r, size_t first, size_t span);
/* At an averaging time of span samples. */
ent_allan_sum ent_allan_variance(const ent_phase_record *r, ent_allan_kind kind, size_t span);

#endif
