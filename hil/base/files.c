#include "hil/base/files.h"

#include "hil/base/memory.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

int ent_read_file(ent_bytes *out, const char *path, size_t max_bytes)
{
    FILE *file = fopen(path, "rb");
    if (!file)
        return -errno;
    *out = (ent_bytes){0};
    struct stat info;
    const size_t stated = fstat(fileno(file), &info) == 0 ? (size_t)info.st_size : 0;
    int status = stated > max_bytes ? -EFBIG : 0;
    /* A pipe states no size, and a logger's file may be growing. */
    for (size_t capacity = stated + 4096; status == 0 && !feof(file); capacity *= 2) {
        capacity = capacity > max_bytes ? max_bytes + 1 : capacity;
        out->data = ent_checked(realloc(out->data, capacity + 1));
        out->size += fread(out->data + out->size, 1, capacity - out->size, file);
        out->data[out->size] = '\0';
        if (ferror(file))
            status = -errno;
        else if (out->size > max_bytes)
            status = -EFBIG;
    }
    (void)fclose(file);
    if (status < 0) {
        free(out->data);
        *out = (ent_bytes){0};
    }
    return status;
}

static int copy_into(FILE *file, int source, size_t size)
{
    char bytes[1 << 16];
    for (size_t done = 0; done < size;) {
        const size_t wanted = size - done < sizeof bytes ? size - done : sizeof bytes;
        const ssize_t got = pread(source, bytes, wanted, (off_t)done);
        if (got <= 0 || fwrite(bytes, 1, (size_t)got, file) != (size_t)got)
            return got == 0 ? -ENODATA : -errno;
        done += (size_t)got;
    }
    return 0;
}

/* The bytes are data's, or if that is NULL the source's. */
static int replace_file(const char *path, const char *data, int source, size_t size)
{
    char *partial = ent_format("%s.partial", path);
    FILE *file = fopen(partial, "wb");
    int status = file && (!data || fwrite(data, 1, size, file) == size) ? 0 : -errno;
    if (file && !data)
        status = copy_into(file, source, size);
    /* A power cut must not leave an empty file in place of the earlier one. */
    if (status == 0 && access(path, F_OK) == 0 &&
        (fflush(file) != 0 || (fsync(fileno(file)) != 0 && errno != EINVAL)))
        status = -errno;
    if (file && fclose(file) != 0 && status == 0)
        status = -errno;
    if (status == 0 && rename(partial, path) != 0)
        status = -errno;
    if (status < 0)
        (void)remove(partial);
    free(partial);
    return status;
}

int ent_write_file(const char *path, const char *data, size_t size)
{
    return replace_file(path, data, -1, size);
}

int ent_write_copy(const char *path, int source, size_t size)
{
    return replace_file(path, NULL, source, size);
}

int ent_make_folders(const char *path)
{
    char *copy = ent_format("%s/", path);
    int status = 0;
    for (char *slash = strchr(copy + 1, '/'); slash && status == 0;
         slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        if (mkdir(copy, 0777) != 0 && errno != EEXIST)
            status = -errno;
        *slash = '/';
    }
    free(copy);
    return status;
}
