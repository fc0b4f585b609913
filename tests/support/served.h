/* Virtual Plutos on ports of 127.0.0.1 that the system chooses, and libiio's view of them. */
#ifndef ENT_TESTS_SUPPORT_SERVED_H
#define ENT_TESTS_SUPPORT_SERVED_H

#include "tests/support/check.h"
#include "tests/support/program.h"
#include "tests/support/scratch.h"

#include <iio.h>

#define MAX_SERVED 9
#define PHY "ad9361-phy"
#define DAC "cf-ad9361-dds-core-lpc"
#define ADC "cf-ad9361-lpc"

typedef struct {
    pid_t child;
    size_t count;
    char uris[MAX_SERVED][64];
} served;

/* arguments are flags of entrain serve. */
served serve(size_t radios, const char *arguments);
void stop_serving(served *s);

/* Write c.yaml, for the first radios of a server and four readings, or six. */
void put_client(const served *s, size_t radios, size_t readings);
/* With a fixed duration a test fixes the block too: a busy machine would get a longer one, and with
 * it a slower loop. */
#define FOR_SECONDS(seconds) "--set radio.block=4096 --set duration=" #seconds
/* Of the four, by equation (13). */
#define ML_OF_FOUR 20.47957244655582
#define SIGMA_OF_FOUR 0.2924221072971476

/* Start `entrain node` in the shared band, with only one of those four readings and one URI. */
pid_t start_shared_node(size_t node, const char *uri, const char *flags);
outcome await_shared_node(size_t node, pid_t child);

struct iio_context *connect_to(const char *uri);
/* By a file's name, such as out_voltage0_hardwaregain. The first returns 0 or a negative errno. */
int set_file(struct iio_context *c, const char *device, const char *file, const char *text);
/* The text lasts until the next call. */
const char *file_text(struct iio_context *c, const char *device, const char *file);
double file_number(struct iio_context *c, const char *device, const char *file);
struct iio_buffer *open_buffer(struct iio_context *c, const char *device, size_t samples,
                               bool is_cyclic);

/* A bare connection to a served radio, whose reads fail after a minute. */
int dial(const char *uri);
void say(int fd, const char *text);
/* Say something, and assert that the reply starts with this. */
void exchange(int fd, const char *said, const char *expected);

/* Whether a radio has its least gain, its TX LO down and its DDS off. */
bool is_silent(const char *uri);
/* Wait for a condition that a program in the background brings about. */
#define await(condition)                                                                           \
    for (int tries_ = 0; !(condition); tries_++)                                                   \
    pause_or_give_up(tries_)
void pause_or_give_up(int tries);
long file_size(const char *path); /* -1 if there is none */

#endif
