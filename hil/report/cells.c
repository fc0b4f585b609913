#include "hil/report/cells.h"

#include "hil/base/memory.h"
#include "hil/tables/numbers.h"

#include <csv.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

void ent_write_text_cell(FILE *out, const char *text)
{
    double unused;
    const bool is_formula =
        *text && strchr("=+-@\t\r'", *text) && !ent_parse_number(text, '.', &unused);
    if (!is_formula && !strpbrk(text, ",;\"\t\r\n")) {
        (void)fputs(text, out);
        return;
    }
    char *cell = ent_format("%s%s", is_formula ? "'" : "", text);
    if (strpbrk(cell, ",;\"\t\r\n"))
        csv_fwrite(out, cell, strlen(cell));
    else
        (void)fputs(cell, out);
    free(cell);
}

void ent_write_number_cell(FILE *out, double value, int digits)
{
    if (isfinite(value))
        (void)fprintf(out, ",%.*g", digits, value);
    else
        (void)fputc(',', out);
}
