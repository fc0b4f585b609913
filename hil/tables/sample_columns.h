/* Finds the columns of a series: one of values, with or without a header and one of times. */
#ifndef ENT_HIL_TABLES_SAMPLE_COLUMNS_H
#define ENT_HIL_TABLES_SAMPLE_COLUMNS_H

#include "hil/tables/table.h"

enum { ENT_VALUES, ENT_TIMES };

/* The table has its path, its rows and room for two columns. chosen names that of the values, or is
 * NULL. Returns 0 or -1. */
int ent_find_sample_columns(ent_table *t, const char *chosen, ent_messages *m);

#endif
