/* What an observer keeps of the shared band for the report: a waterfall of the last second that one
 * radio received, and some nodes' power factors against time. It steers nothing. */
#ifndef ENT_HIL_RUN_OBSERVER_BAND_LOG_H
#define ENT_HIL_RUN_OBSERVER_BAND_LOG_H

#include "dsp/detector.h"
#include "dsp/shared/shared_node.h"

#define ENT_WATERFALL_ROWS 120
#define ENT_WATERFALL_COLUMNS 240 /* at most */
#define ENT_LOGGED_NODES 40
#define ENT_POWER_INSTANTS 200

typedef struct {
    ent_detector *detector;
    double block_s, bin_hz;
    size_t blocks; /* received so far */
    long first_bin;
    size_t columns, bins_per_column, blocks_per_row;
    size_t rows; /* made so far; `levels` is a ring of the last ones */
    float levels[ENT_WATERFALL_ROWS][ENT_WATERFALL_COLUMNS]; /* full scale is a power of 1 */

    size_t node_count, node_stride; /* the logged nodes are an even sample of all */
    size_t ticks, ticks_per_instant, instants;
    double times_s[ENT_POWER_INSTANTS];
    float powers[ENT_POWER_INSTANTS][ENT_LOGGED_NODES];
} ent_band_log;

/* For node_count nodes, of which any gives the configuration. */
ent_band_log *ent_band_log_create(const ent_shared_config *config, size_t node_count);
/* Take each block that the one radio receives. */
void ent_band_log_receive(ent_band_log *log, const float complex *rx);
/* Call it after each tick, with all the nodes. */
void ent_band_log_note_powers(ent_band_log *log, ent_shared_node *const *nodes);
void ent_band_log_destroy(ent_band_log *log); /* NULL is fine */

#endif
