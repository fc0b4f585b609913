/* The table of waveforms, made from list.h. */
#include "dsp/waveform.h"

#define ENT_WAVEFORM(word, ops) ", " word
const char ent_waveform_words[] =
#include "dsp/waveforms/list.h"
    ;
#undef ENT_WAVEFORM

const ent_waveform_ops *ent_waveform_at(int index)
{
#define ENT_WAVEFORM(word, ops) &(ops),
    static const ent_waveform_ops *const all[] = {
#include "dsp/waveforms/list.h"
    };
    return (size_t)index < sizeof all / sizeof(void *) ? all[index] : NULL;
}

ent_waveform_info ent_waveform_describe(const ent_node_config *config)
{
    const ent_waveform_ops *ops = ent_waveform_at(config->waveform);
    ent_waveform_info info = {0};
    if (ops->describe)
        ops->describe(config, &info);
    return info;
}
