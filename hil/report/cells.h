/* Cells of the CSV files that we write. */
#ifndef ENT_HIL_REPORT_CELLS_H
#define ENT_HIL_REPORT_CELLS_H

#include <stdio.h>

/* A user's text. A leading apostrophe keeps a spreadsheet from taking it for a formula. */
void ent_write_text_cell(FILE *out, const char *text);
/* A comma, then the number unless it is not finite. */
void ent_write_number_cell(FILE *out, double value, int digits);

#endif
