/* A folder that entrain report is given. Each part is a file, with its name on its first line. */
#include "hil/report/folder.h"
#include "tests/fuzz/target.h"

#include <glob.h>
#include <stdlib.h>
#include <string.h>

#define MAX_WRITTEN_BYTES ((size_t)5e6)

static const char *const names[] = {
    "scenario.yaml",   "inputs/readings.txt", "inputs/network.txt",  "summary.json",
    "trace.csv",       "spectrum.json",       "calibration.json",    "noise.json",
    "noise/allan.csv", "noise/spectrum.csv",  "noise/histogram.csv", "sweep.json",
    "sweep.journal",   "sweep.csv",           "sweep-points.csv",    "band.json"};

static void put_folder(fuzz_input in)
{
    fuzz_require(ent_make_folders("f/inputs") == 0 && ent_make_folders("f/noise") == 0);
    for (size_t k = 0; k < ENT_COUNT(names); k++) {
        char *path = ent_format("f/%s", names[k]);
        const size_t size = strlen(names[k]);
        (void)remove(path);
        for (fuzz_input rest = in; rest.size > 0;) {
            const fuzz_input part = fuzz_take_part(&rest);
            if (part.size > size && memcmp(part.data, names[k], size) == 0)
                fuzz_put(path, (fuzz_input){part.data + size + 1, part.size - size - 1});
        }
        free(path);
    }
}

static void require_none_with(const char *pattern, const char *text)
{
    glob_t found = {0};
    (void)glob(pattern, 0, NULL, &found);
    for (size_t k = 0; k < found.gl_pathc; k++) {
        ent_bytes bytes;
        fuzz_require(ent_read_file(&bytes, found.gl_pathv[k], MAX_WRITTEN_BYTES) == 0);
        fuzz_require(!strstr(bytes.data, text));
        free(bytes.data);
    }
    globfree(&found);
}

FUZZ_TARGET(report)
{
    put_folder(in);
    fuzz_require(setenv("PATH", "/nowhere", 1) == 0); /* starting gnuplot would take all the time */
    ent_messages m = {0};
    const int status = ent_page_write("f", &m);
    /* The seeds and the dictionary have these in names. */
    require_none_with("f/" ENT_PAGE_NAME, "<blink");
    require_none_with("f/" ENT_PLOTS_FOLDER "/*.gp", "`");
    return fuzz_conclude(status, &m);
}
