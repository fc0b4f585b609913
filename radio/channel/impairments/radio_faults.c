/* Faults of one radio in mid-run. Its host is not told, and reads back the settings that it made.
 */
#include "radio/channel/channel_private.h"

static int apply(ent_transceiver *radio, const ent_radio_fault *fault)
{
    ent_chain *chain = &radio->chains[fault->kind == ENT_FAULT_TX_GAIN ? ENT_TX : ENT_RX];
    switch (fault->kind) {
    case ENT_FAULT_RX_GAIN:
    case ENT_FAULT_TX_GAIN:
        chain->fault_db += fault->size;
        break;
    case ENT_FAULT_RX_OFF:
    case ENT_FAULT_RX_ON:
        chain->is_faulted_off = fault->kind == ENT_FAULT_RX_OFF;
        break;
    case ENT_FAULT_RX_GAP:
        radio->slips.due.rx_s += fault->size;
        break;
    case ENT_FAULT_TX_GAP:
        radio->slips.due.tx_s += fault->size;
        break;
    }
    return chain->asked.rate_hz > 0 ? ent_chain_retune(chain) : 0;
}

int ent_apply_faults(ent_channel *ch, double true_s)
{
    int status = 0;
    for (; ch->faults_done < ch->config.fault_count && status == 0; ch->faults_done++) {
        const ent_radio_fault *fault = &ch->config.faults[ch->faults_done];
        if (ch->zero_s + fault->time_s > true_s)
            break;
        status = apply(&ch->radios[fault->radio], fault);
    }
    return status;
}
