/* The portrait of a series of noise, as JSON, as CSV rows and as a table. */
#ifndef ENT_HIL_REPORT_PORTRAIT_H
#define ENT_HIL_REPORT_PORTRAIT_H

#include "hil/noise/noise_stats.h"

#include <jansson.h>

typedef enum { ENT_SHEET_ALLAN, ENT_SHEET_SPECTRUM, ENT_SHEET_HISTOGRAM, ENT_SHEETS } ent_sheet;

/* A portrait among several, with the cells that start its rows. */
typedef struct {
    const ent_noise_stats *portrait;
    const char *loop, *node; /* NULL for a series from a file */
    size_t component;
} ent_labelled_portrait;

extern const char *const ent_sheet_names[ENT_SHEETS];

/* Returns the object, with the portrait's members added. */
json_t *ent_put_portrait(json_t *object, const ent_noise_stats *p);
/* The caller frees it. */
char *ent_sheet_csv(ent_sheet sheet, const ent_labelled_portrait *items, size_t count);
void ent_print_allan(FILE *out, const ent_noise_stats *p);

#endif
