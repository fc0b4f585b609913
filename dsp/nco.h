/* The oscillator behind p and q: a liquid-dsp NCO, set from a phase kept in a double. */
#ifndef ENT_DSP_NCO_H
#define ENT_DSP_NCO_H

#include <complex.h>

typedef struct ent_nco ent_nco;

/* Returns 0 or -ENOMEM. The caller owns *out. One thread per object. */
int ent_nco_create(ent_nco **out);
/* exp(j phase_rad), to 1e-6, for a phase of any sign and size. */
double complex ent_nco_at(ent_nco *nco, double phase_rad);
void ent_nco_destroy(ent_nco *nco); /* NULL is fine */

#endif
