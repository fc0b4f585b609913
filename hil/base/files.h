/* Whole files, read with a limit and replaced in one step. */
#ifndef ENT_HIL_BASE_FILES_H
#define ENT_HIL_BASE_FILES_H

#include <stddef.h>

typedef struct {
    char *data; /* followed by a NUL; the caller frees it */
    size_t size;
} ent_bytes;

/* Each returns 0 or a negative errno. */
int ent_read_file(ent_bytes *out, const char *path, size_t max_bytes); /* or -EFBIG */
/* A failure leaves any earlier file as it was. */
int ent_write_file(const char *path, const char *data, size_t size);
/* The same with the first size bytes of an open file, which may be the one that it replaces. */
int ent_write_copy(const char *path, int source, size_t size);
/* Make a folder and its parents; one that exists is fine. */
int ent_make_folders(const char *path);

#endif
