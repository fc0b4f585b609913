/* Tells a table's header from its titles and its data. chosen is as for ent_table_open. */
#ifndef ENT_HIL_TABLES_HEADER_H
#define ENT_HIL_TABLES_HEADER_H

#include "hil/tables/table.h"

/* Sets header, rows and count, and with a header the columns that it names. Returns how many rows
 * are titles. */
size_t ent_find_header(ent_table *t, char *const *chosen);
/* If this row under the header has only units, add them to its cells. */
bool ent_take_units_row(ent_table *t, const ent_row *row);

/* Sets the columns as if this row were the header, and returns how many fields it names. */
size_t ent_match_header(ent_table *t, const ent_row *header, char *const *chosen);
/* From 0; ENT_NO_COLUMN for a name, or for no choice. */
size_t ent_numbered_column(const char *choice);

#endif
