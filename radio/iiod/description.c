/* The devices, channels and attribute names of a virtual Pluto. */
#include "radio/iiod/ad9361_state.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* The attributes of a channel, or a device's own, debug or buffer attributes. */
typedef struct {
    int device;
    const char *kind;
    const char *id, *name; /* of a channel */
    const char *format;    /* of a channel that streams */
    /* Each name ends in a space. One marked * is shared by all channels of its type. */
    const char *attributes;
} group;

static const char *const devices[ENT_DEVICE_COUNT][2] = {
    [ENT_DEVICE_PHY] = {"iio:device0", "ad9361-phy"},
    [ENT_DEVICE_TX] = {"iio:device2", "cf-ad9361-dds-core-lpc"},
    [ENT_DEVICE_RX] = {"iio:device3", "cf-ad9361-lpc"},
};

#define RATES "*sampling_frequency *sampling_frequency_available "
#define FILTERS "*filter_fir_en *rf_bandwidth *rf_bandwidth_available *rf_port_select_available "
#define TRACKING                                                                                   \
    "*bb_dc_offset_tracking_en *gain_control_mode_available *quadrature_tracking_en "              \
    "*rf_dc_offset_tracking_en "
#define GAIN "hardwaregain hardwaregain_available rf_port_select rssi "
#define LO                                                                                         \
    "external fastlock_load fastlock_recall fastlock_save fastlock_store frequency "               \
    "frequency_available powerdown "
#define DDS "frequency phase raw *sampling_frequency scale "
#define ADC "calibbias calibphase calibscale *samples_pps " RATES
#define DAC "calibphase calibscale " RATES
#define BUFFER "data_available length_align_bytes watermark "

static const group groups[] = {
    {ENT_DEVICE_PHY, "OUTPUT", "altvoltage0", "RX_LO", NULL, LO},
    {ENT_DEVICE_PHY, "OUTPUT", "altvoltage1", "TX_LO", NULL, LO},
    {ENT_DEVICE_PHY, "INPUT", "voltage0", NULL, NULL,
     "gain_control_mode " GAIN TRACKING FILTERS RATES},
    {ENT_DEVICE_PHY, "OUTPUT", "voltage0", NULL, NULL, GAIN FILTERS RATES},
    {ENT_DEVICE_PHY, "INPUT", "voltage2", NULL, NULL, "offset raw scale " TRACKING FILTERS RATES},
    {ENT_DEVICE_PHY, "OUTPUT", "voltage2", NULL, NULL, "raw scale " FILTERS RATES},
    {ENT_DEVICE_PHY, "OUTPUT", "voltage3", NULL, NULL, "raw scale " FILTERS RATES},
    {ENT_DEVICE_PHY, "INPUT", "temp0", NULL, NULL, "input "},
    {ENT_DEVICE_PHY, "INPUT", "out", NULL, NULL, "voltage_filter_fir_en "},
    {ENT_DEVICE_PHY, "",
     .attributes = "calib_mode calib_mode_available dcxo_tune_coarse dcxo_tune_coarse_available "
                   "dcxo_tune_fine dcxo_tune_fine_available ensm_mode ensm_mode_available "
                   "filter_fir_config gain_table_config multichip_sync rssi_gain_step_error "
                   "rx_path_rates trx_rate_governor trx_rate_governor_available tx_path_rates "
                   "xo_correction xo_correction_available "},
    {ENT_DEVICE_PHY, "DEBUG", .attributes = "direct_reg_access loopback "},

    {ENT_DEVICE_TX, "OUTPUT", "voltage0", NULL, "le:S16/16&gt;&gt;0", DAC},
    {ENT_DEVICE_TX, "OUTPUT", "voltage1", NULL, "le:S16/16&gt;&gt;0", DAC},
    {ENT_DEVICE_TX, "OUTPUT", "altvoltage0", "TX1_I_F1", NULL, DDS},
    {ENT_DEVICE_TX, "OUTPUT", "altvoltage1", "TX1_I_F2", NULL, DDS},
    {ENT_DEVICE_TX, "OUTPUT", "altvoltage2", "TX1_Q_F1", NULL, DDS},
    {ENT_DEVICE_TX, "OUTPUT", "altvoltage3", "TX1_Q_F2", NULL, DDS},
    {ENT_DEVICE_TX, "BUFFER", .attributes = BUFFER},
    {ENT_DEVICE_TX, "DEBUG", .attributes = "direct_reg_access "},

    {ENT_DEVICE_RX, "INPUT", "voltage0", NULL, "le:S12/16&gt;&gt;0", ADC},
    {ENT_DEVICE_RX, "INPUT", "voltage1", NULL, "le:S12/16&gt;&gt;0", ADC},
    {ENT_DEVICE_RX, "BUFFER", .attributes = BUFFER},
    {ENT_DEVICE_RX, "DEBUG", .attributes = "direct_reg_access "},
};
static const group *const groups_end = groups + sizeof groups / sizeof *groups;

/* libiio validates the description against the DTD in it. */
static const char prologue[] =
    "<?xml version=\"1.0\" encoding=\"utf-8\"?><!DOCTYPE context ["
    "<!ELEMENT context (context-attribute|device)*>"
    "<!ATTLIST context name CDATA #REQUIRED description CDATA #IMPLIED>"
    "<!ELEMENT context-attribute EMPTY>"
    "<!ATTLIST context-attribute name CDATA #REQUIRED value CDATA #REQUIRED>"
    "<!ELEMENT device (channel|attribute|buffer-attribute|debug-attribute)*>"
    "<!ATTLIST device id CDATA #REQUIRED name CDATA #IMPLIED>"
    "<!ELEMENT channel (scan-element?,attribute*)>"
    "<!ATTLIST channel id CDATA #REQUIRED name CDATA #IMPLIED type (input|output) #REQUIRED>"
    "<!ELEMENT scan-element EMPTY>"
    "<!ATTLIST scan-element index CDATA #REQUIRED format CDATA #REQUIRED>"
    "<!ELEMENT attribute EMPTY>"
    "<!ATTLIST attribute name CDATA #REQUIRED filename CDATA #IMPLIED>"
    "<!ELEMENT buffer-attribute EMPTY><!ATTLIST buffer-attribute name CDATA #REQUIRED>"
    "<!ELEMENT debug-attribute EMPTY><!ATTLIST debug-attribute name CDATA #REQUIRED>]>"
    "<context name=\"local\" description=\"A virtual Pluto, served by entrain\">";

int ent_find_device(const char *word)
{
    for (int device = 0; device < ENT_DEVICE_COUNT; device++)
        if (strcmp(word, devices[device][0]) == 0 || strcmp(word, devices[device][1]) == 0)
            return device;
    return -ENODEV;
}

static const group *find_group(int device, const char *kind, const char *channel)
{
    for (const group *g = groups; g < groups_end; g++)
        if (g->device == device && strcasecmp(g->kind, kind) == 0 &&
            (!g->id || strcmp(g->id, channel) == 0 || (g->name && strcmp(g->name, channel) == 0)))
            return g;
    return NULL;
}

static const char *prefix_of(const group *g)
{
    return *g->kind == 'I' ? "in" : "out";
}

/* The name of a group's nth attribute, and the file behind it. Returns false past the last. */
static bool nth_attribute(const group *g, size_t n, char name[ENT_FILE_BYTES],
                          char file[ENT_FILE_BYTES])
{
    const char *word = g->attributes;
    for (; n > 0 && *word; n--)
        word = strchr(word, ' ') + 1;
    if (!*word)
        return false;
    const bool is_shared = *word == '*';
    word += is_shared;
    const int length = (int)strcspn(word, " ");
    (void)snprintf(name, ENT_FILE_BYTES, "%.*s", length, word);
    if (!g->id)
        memcpy(file, name, ENT_FILE_BYTES);
    else if (is_shared)
        (void)snprintf(file, ENT_FILE_BYTES, "%s_%.*s_%.*s", prefix_of(g),
                       (int)strcspn(g->id, "0123456789"), g->id, length, word);
    else
        (void)snprintf(file, ENT_FILE_BYTES, "%s_%s_%s%s%.*s", prefix_of(g), g->id,
                       g->name ? g->name : "", g->name ? "_" : "", length, word);
    return true;
}

int ent_find_attributes(ent_attribute_list *list, char *const *words, size_t count)
{
    const char *kind = count > 1 ? words[1] : "";
    const bool is_channel = strcasecmp(kind, "INPUT") == 0 || strcasecmp(kind, "OUTPUT") == 0;
    const bool is_other = strcasecmp(kind, "DEBUG") == 0 || strcasecmp(kind, "BUFFER") == 0;
    const size_t used = is_channel ? 3 : 1 + (size_t)is_other;
    *list = (ent_attribute_list){ent_find_device(words[0]), .is_group = count == used};
    if (count < used || count > used + 1)
        return -EINVAL;
    if (list->device < 0)
        return list->device;
    const group *g = find_group(list->device, used > 1 ? kind : "", is_channel ? words[2] : "");
    if (!g)
        return is_channel ? -ENXIO : -ENOENT;
    char name[ENT_FILE_BYTES];
    for (size_t n = 0; nth_attribute(g, n, name, list->files[list->count]); n++)
        list->count += list->is_group || strcmp(name, words[used]) == 0;
    return list->count > 0 ? 0 : -ENOENT;
}

static void describe_group(FILE *out, const group *g)
{
    char name[ENT_FILE_BYTES];
    char file[ENT_FILE_BYTES];
    if (!g->id) {
        const char *element = *g->kind == 'D' ? "debug-attribute" : "buffer-attribute";
        for (size_t n = 0; nth_attribute(g, n, name, file); n++)
            (void)fprintf(out, "<%s name=\"%s\"/>", *g->kind ? element : "attribute", name);
        return;
    }
    (void)fprintf(out, "<channel id=\"%s\" type=\"%sput\"", g->id, prefix_of(g));
    if (g->name)
        (void)fprintf(out, " name=\"%s\"", g->name);
    (void)fputc('>', out);
    if (g->format)
        (void)fprintf(out, "<scan-element index=\"%s\" format=\"%s\"/>", g->id + strlen("voltage"),
                      g->format);
    for (size_t n = 0; nth_attribute(g, n, name, file); n++)
        (void)fprintf(out, "<attribute name=\"%s\" filename=\"%s\"/>", name, file);
    (void)fputs("</channel>", out);
}

char *ent_describe_context(const ent_ad9361_state *chip)
{
    const char *const facts[][2] = {
        {"hw_model", "Analog Devices PlutoSDR Rev.C (Z7010-AD9363A), simulated by entrain"},
        {"hw_model_variant", "0"},
        {"hw_serial", chip->serial},
        {"fw_version", "v0.35"},
        {"ad9361-phy,xo_correction", "40000000"},
        {"ad9361-phy,model", "ad9363a"},
    };
    char *xml = NULL;
    size_t size;
    FILE *out = open_memstream(&xml, &size);
    if (!out)
        return NULL;
    (void)fputs(prologue, out);
    for (size_t k = 0; k < sizeof facts / sizeof *facts; k++)
        (void)fprintf(out, "<context-attribute name=\"%s\" value=\"%s\"/>", facts[k][0],
                      facts[k][1]);
    for (int device = 0; device < ENT_DEVICE_COUNT; device++) {
        (void)fprintf(out, "<device id=\"%s\" name=\"%s\">", devices[device][0],
                      devices[device][1]);
        for (const group *g = groups; g < groups_end; g++)
            if (g->device == device)
                describe_group(out, g);
        (void)fputs("</device>", out);
    }
    (void)fputs("</context>", out);
    if (fclose(out) == 0)
        return xml;
    free(xml);
    return NULL;
}
