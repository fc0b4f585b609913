/* Reads coupling.table: a user's coupling function f, as rows of x,f with x in radians. */
#ifndef ENT_HIL_TABLES_READERS_FUNCTION_TABLE_H
#define ENT_HIL_TABLES_READERS_FUNCTION_TABLE_H

#include "hil/model/function.h"
#include "hil/tables/text.h"

/* Returns 0 or -1; free the function either way. */
int ent_function_table_read(ent_function *f, const ent_text *file, ent_messages *m);

#endif
