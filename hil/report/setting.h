/* The lines that every printout starts with, and numbers in the sensors' units. */
#ifndef ENT_HIL_REPORT_SETTING_H
#define ENT_HIL_REPORT_SETTING_H

#include "hil/report/answer.h"

/* A long table is cut to about this. */
#define ENT_MAX_ROWS 20

typedef struct {
    char text[40];
} ent_numeral;

/* To a ten-thousandth of sigma or so. */
ent_numeral ent_in_units(double value, double sigma);
void ent_print_vector(FILE *out, const ent_answer *a, ent_vector v);
void ent_print_setting(FILE *out, const ent_plan *plan, const ent_answer *a);
/* The largest clusters. estimates and predicted may each be NULL. */
void ent_print_clusters(FILE *out, const ent_answer *a, const size_t *clusters, size_t count,
                        const double *estimates, const double *predicted);

#endif
