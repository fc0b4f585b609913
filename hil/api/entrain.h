/* libentrain: one node of Barbarossa and Scutari's estimator, run on your own IQ samples.
 *
 *     d theta / dt = omega + gain * sum over neighbours j of weight_j sin(theta_j - theta)
 *
 * A node sends two tones in a frequency slot of its own, and theta is the phase of their beat. It
 * has to receive its neighbours and its own echo. If both ends of each link give it the same
 * weight, every node's rate settles on the mean of the omegas, weighted by 1 / gain.
 *
 * Build with: cc program.c $(pkg-config --cflags --libs entrain)
 *
 * - A bin is rate_hz / (2 block) hertz. All nodes of a network share rate_hz, carrier_hz and block.
 * - Functions return 0 or a negative errno. -EINVAL is for a null pointer, a NaN or a number out
 *   of its range. A call that fails changes nothing.
 * - One thread at a time may use a node. Starting and destroying one use FFTW's planner, so no
 *   other thread may be making or destroying fftwf plans of its own then.
 * - Later releases only add functions and quantities. */
#ifndef ENTRAIN_H
#define ENTRAIN_H

#include <stddef.h>

#define ENTRAIN_VERSION "0.2.0"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct entrain_node entrain_node;

/* Quantities. All can be read at any time. */
enum {
    /* The reading, shifted and scaled as at every other node. Its size is at most a quarter of a
     * bin: pi rate_hz / (4 block). Default 0. It can be set at any time. */
    ENTRAIN_OMEGA_RAD_S = 1,

    /* These can be set before the start. */

    /* The paper's K / c_i, which is K sigma^2: 0 to 1e6. Default 0, which leaves the loop open. */
    ENTRAIN_GAIN_RAD_S = 2,
    /* The longest that any node waits for a sample it has sent to come back: 0 to 10, default
     * 0.03. Too much only delays the loop's closing and slows the tracking of clocks. */
    ENTRAIN_LOOP_DELAY_S = 3,
    /* This radio's crystal against the network's; positive is fast. Within +-1000, default 0. The
     * crystal is taken to drive both the LO and the sample clock. The node tracks it, from a first
     * value that has to put the carrier within 3 bins of the neighbours'. */
    ENTRAIN_CLOCK_PPM = 4,

    /* These cannot be set. The first three are 0 until the loop closes, which is two loop delays
     * and a few blocks after the start. */

    ENTRAIN_TIME_S = 5,     /* since then, by the tracked clock */
    ENTRAIN_THETA_RAD = 6,  /* gained since then, unwrapped. Its slope is the estimate */
    ENTRAIN_RATE_RAD_S = 7, /* d theta / dt in the last block, with that block's noise */
    ENTRAIN_ECHO_GAIN = 8   /* the power of its own signal as last received, over that sent */
};

/* That of the library which is loaded, such as "0.2.0". */
const char *entrain_version(void);

/* rate_hz     samples a second: 1e3 to 1e9
 * block       samples in a step: a power of two from 256 to 1048576. About 2 ms is usual
 * carrier_hz  what the radio is tuned to: rate_hz to 1e12. With no radio, give 1e9
 * slot_hz     the middle of the node's slot, above the carrier if positive. Every slot lies 16 bins
 *             or more inside +-rate_hz / 2
 * The caller owns *out. May also return -ENOMEM. */
int entrain_node_create(entrain_node **out, double rate_hz, size_t block, double carrier_hz,
                        double slot_hz);

/* Neighbours are numbered from 0, in the order in which they are added.
 * slot_hz     16 bins or more from the node's own slot and from each other neighbour's
 * weight      the paper's a_ij: 0 to 1e6
 * power_gain  the neighbour's power as received, over that sent: 1e-15 to 1e12. The node tracks
 *             it, from a first value that has to be right within a factor of 2
 * delay_s     the mean delay of the link's two directions, less that of its ends' echoes: at
 *             most block / (8 rate_hz) in size
 * May also return -ENOMEM, or -EBUSY after the start. */
int entrain_node_add_neighbour(entrain_node *node, double slot_hz, double weight, double power_gain,
                               double delay_s);

/* Each may also return -ENOTSUP for a quantity that this release cannot set or does not know, and
 * the first -EBUSY for one that had to be set before the start. */
int entrain_node_set(entrain_node *node, int quantity, double value);
int entrain_node_get(const entrain_node *node, int quantity, double *value);

/* Ends the setting up. May also return -ENOMEM, -EBUSY if it has started, -ENOTCONN for a gain
 * with no neighbour, or -ERANGE if ENTRAIN_CLOCK_PPM moves a slot out of the band. */
int entrain_node_start(entrain_node *node);

/* Take a received block, and give the next one to send. count has to be the block. Each array has
 * 2 count floats, I then Q, as an array of float complex or std::complex<float> does, and they may
 * be the same array. tx has an RMS of 0.5 and peaks at 0.71; rx may have any scale. Never
 * allocates. May also return -EAGAIN before the start, or -EDOM if rx holds a NaN or a value
 * beyond +-1e6: then step with zeros in its place, so that the node keeps time. */
int entrain_node_step(entrain_node *node, const float *rx, float *tx, size_t count);

/* A link as measured over the last two blocks: its power gain, and theta_j - theta within +-pi.
 * Both are 0 while the echo is lost. May also return -EAGAIN before the start. */
int entrain_node_get_link(const entrain_node *node, size_t neighbour, double *power_gain,
                          double *angle_rad);

void entrain_node_destroy(entrain_node *node); /* NULL is fine */

#ifdef __cplusplus
}
#endif

#endif
