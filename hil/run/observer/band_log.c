#include "hil/run/observer/band_log.h"

#include "hil/base/memory.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define WATERFALL_S 1.0
#define SHOWN_BANDWIDTHS 1.1 /* so that the band's edges are in the picture */

ent_band_log *ent_band_log_create(const ent_shared_config *config, size_t node_count)
{
    ent_band_log *log = ent_alloc(1, sizeof *log);
    (void)ent_detector_create(&log->detector, config->block);
    ent_checked(log->detector);
    log->block_s = (double)config->block / config->rate_hz;
    log->bin_hz = 0.5 / log->block_s; /* a frame is two blocks */
    const double bins =
        fmin(SHOWN_BANDWIDTHS * ent_shared_bandwidth_hz(config), config->rate_hz) / log->bin_hz;
    log->bins_per_column = (size_t)fmax(1, ceil(bins / ENT_WATERFALL_COLUMNS));
    log->columns = (size_t)bins / log->bins_per_column;
    log->first_bin = -(long)(log->columns * log->bins_per_column / 2);
    log->blocks_per_row = (size_t)fmax(2, round(WATERFALL_S / ENT_WATERFALL_ROWS / log->block_s));
    log->node_stride = (node_count + ENT_LOGGED_NODES - 1) / ENT_LOGGED_NODES;
    log->node_count = (node_count + log->node_stride - 1) / log->node_stride;
    log->ticks_per_instant = 1;
    return log;
}

/* A row is the spectrum of one frame: the last two blocks of its interval. */
void ent_band_log_receive(ent_band_log *log, const float complex *rx)
{
    const size_t blocks_left = log->blocks_per_row - 1 - log->blocks++ % log->blocks_per_row;
    if (blocks_left < 2)
        ent_detector_push(log->detector, rx);
    if (blocks_left > 0)
        return;
    float *row = log->levels[log->rows++ % ENT_WATERFALL_ROWS];
    long bin = log->first_bin;
    for (size_t column = 0; column < log->columns; column++) {
        row[column] = 0;
        for (size_t k = 0; k < log->bins_per_column; k++)
            row[column] += (float)ent_detector_power(log->detector, bin++);
    }
}

void ent_band_log_note_powers(ent_band_log *log, ent_shared_node *const *nodes)
{
    if (log->ticks++ % log->ticks_per_instant != 0)
        return;
    if (log->instants == ENT_POWER_INSTANTS) { /* make room by keeping every other instant */
        log->instants /= 2;
        log->ticks_per_instant *= 2;
        for (size_t k = 1; k < log->instants; k++) {
            log->times_s[k] = log->times_s[2 * k];
            memcpy(log->powers[k], log->powers[2 * k], sizeof log->powers[k]);
        }
    }
    log->times_s[log->instants] = (double)log->ticks * log->block_s;
    for (size_t i = 0; i < log->node_count; i++)
        log->powers[log->instants][i] =
            (float)ent_shared_node_status(nodes[i * log->node_stride])->power;
    log->instants++;
}

void ent_band_log_destroy(ent_band_log *log)
{
    if (log)
        ent_detector_destroy(log->detector);
    free(log);
}
