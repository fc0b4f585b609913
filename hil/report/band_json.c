/* band.json: the shared band as the first node of a run last received it, and the power factors. */
#include "hil/report/documents.h"

#include <math.h>

#define FLOOR_DBFS (-200)

static json_t *rows_json(const ent_band_log *log, size_t first_row)
{
    json_t *rows = json_array();
    for (size_t row = first_row; row < log->rows; row++) {
        const float *powers = log->levels[row % ENT_WATERFALL_ROWS];
        json_t *levels = json_array();
        for (size_t column = 0; column < log->columns; column++) {
            const double level_dbfs = fmax(10 * log10((double)powers[column]), FLOOR_DBFS);
            json_array_append_new(levels, json_integer(lround(level_dbfs)));
        }
        json_array_append_new(rows, levels);
    }
    return rows;
}

static json_t *powers_json(const ent_band_log *log, const ent_sensor *sensors)
{
    json_t *nodes = json_array();
    for (size_t i = 0; i < log->node_count; i++) {
        json_t *levels = json_array();
        for (size_t k = 0; k < log->instants; k++)
            json_array_append_new(
                levels, ent_json_number(round(100 * log10((double)log->powers[k][i])) / 10));
        json_array_append_new(nodes, json_pack("{s:s, s:o}", "id", sensors[i * log->node_stride].id,
                                               "power_db", levels));
    }
    return nodes;
}

char *ent_band_text(const ent_result *run)
{
    const ent_band_log *log = run->testbed.band_log;
    if (!log || log->rows == 0)
        return NULL;
    const ent_sensor *sensors = run->plan.problem->sensors.items + run->first_node;
    const size_t first_row = log->rows > ENT_WATERFALL_ROWS ? log->rows - ENT_WATERFALL_ROWS : 0;
    const double row_s = (double)log->blocks_per_row * log->block_s;
    const double first_bin = (double)log->first_bin + ((double)log->bins_per_column - 1) / 2;
    json_t *band = json_pack("{s:i, s:s}", "format", ENT_BAND_FORMAT, "node", sensors->id);
    ent_put_real(band, "first_hz", first_bin * log->bin_hz);
    ent_put_real(band, "column_hz", (double)log->bins_per_column * log->bin_hz);
    ent_put_real(band, "first_s", (double)(first_row + 1) * row_s - log->block_s);
    ent_put_real(band, "row_s", row_s);
    ent_put_count(band, "node_count", run->node_count);
    json_object_set_new(band, "times_s", ent_json_numbers(log->times_s, log->instants));
    json_object_set_new(band, "nodes", powers_json(log, sensors));
    json_object_set_new(band, "levels_dbfs", rows_json(log, first_row));
    char *text = json_dumps(band, JSON_COMPACT | JSON_REAL_PRECISION(9));
    json_decref(band);
    return text;
}
