/* The lines of a table's text, each ended by \n: which ones count, and what parts their cells. */
#ifndef ENT_HIL_TABLES_LINES_H
#define ENT_HIL_TABLES_LINES_H

#include "hil/tables/text.h"

#define ENT_BLANKS " \t"

const char *ent_next_line(const char *line);
/* The words of a comment, after its mark; or NULL. separator may be 0 if it is not known. */
const char *ent_comment_in(const char *line, char separator);
/* Whether it is only a rule, or the fence of a pasted block. */
bool ent_is_rule(const char *line);
/* ' ' for any run of blanks; 0 if commas could be decimal marks as well as separators. */
char ent_find_separator(const char *text, int decimal);

#endif
