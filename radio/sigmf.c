#include "radio/sigmf.h"

#include "radio/samples.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define SPOOL_BYTES ((size_t)8 << 20)
#define PIECE 512 /* samples that are converted at a time */

struct ent_sigmf_writer {
    ent_spool *data;
    json_t *meta;
    bool is_12_bit;
    size_t samples;
};

int ent_sigmf_create(ent_sigmf_writer **out, const char *data_path, const ent_sigmf_header *header)
{
    ent_sigmf_writer *w = calloc(1, sizeof *w);
    if (!w)
        return -ENOMEM;
    w->is_12_bit = header->is_12_bit;
    w->meta =
        json_pack("{s:{s:s, s:s, s:f, s:s*, s:s}, s:[{s:i, s:f, s:s*}], s:[]}", "global",
                  "core:version", "1.2.5", "core:datatype", w->is_12_bit ? "ci16_le" : "cf32_le",
                  "core:sample_rate", header->rate_hz, "core:hw", header->hardware, "core:recorder",
                  "entrain", "captures", "core:sample_start", 0, "core:frequency",
                  header->frequency_hz, "core:datetime", header->datetime, "annotations");
    const int status = w->meta ? ent_spool_open(&w->data, data_path, SPOOL_BYTES) : -ENOMEM;
    if (status < 0) {
        json_decref(w->meta);
        free(w);
        return status;
    }
    *out = w;
    return 0;
}

json_t *ent_sigmf_meta(const ent_sigmf_writer *w)
{
    return w->meta;
}

void ent_sigmf_write(ent_sigmf_writer *w, const float complex *samples, size_t n)
{
    w->samples += n;
    if (!w->is_12_bit)
        ent_spool_write(w->data, samples, n * sizeof *samples);
    for (size_t done = 0; done < n && w->is_12_bit; done += PIECE) {
        ent_sample piece[PIECE];
        const size_t part = n - done < PIECE ? n - done : PIECE;
        ent_pack_samples(samples + done, 1, piece, part);
        ent_spool_write(w->data, piece, part * sizeof *piece);
    }
}

void ent_sigmf_annotate(ent_sigmf_writer *w, size_t n, const char *label, const char *comment)
{
    const size_t count = n < w->samples ? n : w->samples;
    json_array_append_new(json_object_get(w->meta, "annotations"),
                          json_pack("{s:I, s:I, s:s, s:s}", "core:sample_start",
                                    (json_int_t)(w->samples - count), "core:sample_count",
                                    (json_int_t)count, "core:label", label, "core:comment",
                                    comment));
}

int ent_sigmf_close(ent_sigmf_writer *w)
{
    char sha512[ENT_SHA512_BYTES];
    const int status = ent_spool_close(w->data, sha512);
    json_object_set_new(json_object_get(w->meta, "global"), "core:sha512", json_string(sha512));
    json_decref(w->meta);
    free(w);
    return status;
}

int ent_sigmf_open(ent_sigmf_reader *r, const json_t *meta, const char *data_path)
{
    const json_t *global = json_object_get(meta, "global");
    const char *type = json_string_value(json_object_get(global, "core:datatype"));
    if (!type || (strcmp(type, "ci16_le") != 0 && strcmp(type, "cf32_le") != 0))
        return -ENOTSUP;
    const json_t *stated = json_object_get(global, "core:sha512");
    *r = (ent_sigmf_reader){.is_12_bit = type[1] == 'i', .is_verified = stated != NULL};
    char sha512[ENT_SHA512_BYTES];
    const int status = stated ? ent_hash_file(data_path, sha512) : 0;
    if (status < 0)
        return status;
    if (stated && (!json_is_string(stated) || strcasecmp(json_string_value(stated), sha512) != 0))
        return -EBADMSG;
    r->data = fopen(data_path, "rb");
    return r->data ? 0 : -errno;
}

bool ent_sigmf_read(ent_sigmf_reader *r, float complex *samples, size_t n)
{
    if (!r->is_12_bit)
        return fread(samples, sizeof *samples, n, r->data) == n;
    for (size_t done = 0; done < n; done += PIECE) {
        ent_sample piece[PIECE];
        const size_t part = n - done < PIECE ? n - done : PIECE;
        if (fread(piece, sizeof *piece, part, r->data) != part)
            return false;
        ent_unpack_samples(piece, 1, samples + done, part);
    }
    return true;
}
