/* A user's text file, in whatever encoding and line ends it was saved with. */
#ifndef ENT_HIL_INPUT_TEXT_H
#define ENT_HIL_INPUT_TEXT_H

#include "hil/base/files.h"
#include "hil/base/messages.h"

#include <stdbool.h>

typedef struct {
    char *path;
    ent_bytes raw; /* as read, for the run folder's copy */
    char *text;    /* UTF-8, every line ended by \n */
} ent_text;

/* named_at says where the path came from, or is NULL. Returns 0 or -1; free it either way. */
int ent_text_read(ent_text *t, const char *path, const char *named_at, size_t most_bytes,
                  ent_messages *m);
/* The same for a JSON file of entrain's. Returns its value, which the caller owns, or NULL. */
struct json_t *ent_text_read_json(ent_text *t, const char *path, const char *named_at,
                                  const char *remedy, ent_messages *m);
void ent_text_free(ent_text *t);

#endif
