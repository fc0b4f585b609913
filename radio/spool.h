/* A file written by a thread of its own, so that a stream does not wait for the disk. */
#ifndef ENT_RADIO_SPOOL_H
#define ENT_RADIO_SPOOL_H

#include <stddef.h>

#define ENT_SHA512_BYTES 129 /* in hexadecimal, with a NUL */

typedef struct ent_spool ent_spool;

/* Replaces the file. Returns 0 or a negative errno. The caller owns *out. */
int ent_spool_open(ent_spool **out, const char *path, size_t room_bytes);
/* Waits only if room_bytes are unwritten. Drops the bytes after a failure. One thread at a time. */
void ent_spool_write(ent_spool *s, const void *bytes, size_t size);
/* Gives the hash of what reached the file, and returns the first failure or 0. */
int ent_spool_close(ent_spool *s, char sha512[ENT_SHA512_BYTES]);

/* Returns 0 or a negative errno. */
int ent_hash_file(const char *path, char sha512[ENT_SHA512_BYTES]);

#endif
