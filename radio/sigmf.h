/* Recordings: one radio's received samples as STEM.sigmf-meta and STEM.sigmf-data, and a spool. */
#ifndef ENT_RADIO_SIGMF_H
#define ENT_RADIO_SIGMF_H

#include <complex.h>
#include <jansson.h>
#include <stdbool.h>
#include <stdio.h>

#define ENT_SIGMF_META ".sigmf-meta"
#define ENT_SIGMF_DATA ".sigmf-data"
#define ENT_SHA512_BYTES 129 /* in hexadecimal, with a NUL */

/* A file that a thread of its own writes, so that a stream does not wait for the disk. */
typedef struct ent_spool ent_spool;

/* Replaces the file. Returns 0 or a negative errno. The caller owns *out. */
int ent_spool_open(ent_spool **out, const char *path, size_t room_bytes);
/* Waits only if room_bytes are unwritten. Drops the bytes after a failure. One thread at a time. */
void ent_spool_write(ent_spool *s, const void *bytes, size_t size);
/* Gives the hash of what reached the file, and returns the first failure or 0. */
int ent_spool_close(ent_spool *s, char sha512[ENT_SHA512_BYTES]);
/* The same hash, of any file. Returns 0 or a negative errno. */
int ent_hash_file(const char *path, char sha512[ENT_SHA512_BYTES]);

typedef struct ent_sigmf_writer ent_sigmf_writer;

typedef struct {
    double rate_hz, frequency_hz;
    bool is_12_bit; /* then stored as ci16_le, with full scale at 2048; otherwise as cf32_le */
    const char *hardware;
    const char *datetime; /* ISO 8601, or NULL */
} ent_sigmf_header;

/* Returns 0 or a negative errno. The caller owns *out. One thread at a time. */
int ent_sigmf_create(ent_sigmf_writer **out, const char *data_path, const ent_sigmf_header *header);
/* The metadata so far, for the caller to add to and to save. The writer keeps a reference. */
json_t *ent_sigmf_meta(const ent_sigmf_writer *w);
/* Does not wait for the disk unless that is seconds behind. */
void ent_sigmf_write(ent_sigmf_writer *w, const float complex *samples, size_t n);
/* Add an annotation that covers the last n samples. */
void ent_sigmf_annotate(ent_sigmf_writer *w, size_t n, const char *label, const char *comment);
/* Ends the data and adds its checksum to the metadata. Returns the first failure, or 0. */
int ent_sigmf_close(ent_sigmf_writer *w);

typedef struct {
    FILE *data;
    bool is_12_bit;
    bool is_verified; /* it has a checksum */
} ent_sigmf_reader;

/* Returns 0, the errno of the data file, -ENOTSUP for a datatype that is neither of ours, or
 * -EBADMSG for a checksum that is wrong. The caller closes r->data. */
int ent_sigmf_open(ent_sigmf_reader *r, const json_t *meta, const char *data_path);
/* Read n samples. Returns false if there were fewer. */
bool ent_sigmf_read(ent_sigmf_reader *r, float complex *samples, size_t n);

#endif
