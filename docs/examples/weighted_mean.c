/* Four thermometers find their weighted mean, each knowing only its own reading and its samples.
 * The air is a sum with noise, made here. With radios, each node would have a program of its own.
 *
 *     cc weighted_mean.c -o weighted_mean $(pkg-config --cflags --libs entrain)
 */
#include <entrain.h>

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define NODES 4
#define RATE_HZ 1e6
#define BLOCK 2048
#define CARRIER_HZ 915e6
#define SETTLING_BLOCKS 500 /* about a second */
#define AVERAGING_BLOCKS 500

/* What all nodes agree on beforehand: omega = SCALE (reading - OFFSET), and the paper's K. */
#define SCALE 2.0
#define OFFSET 20.0
#define K 40.0

static const struct {
    const char *name;
    double reading, sigma, slot_hz;
} sensors[NODES] = {
    {"door", 20.9, 0.5, -230e3},
    {"window", 19.2, 1.0, -90e3},
    {"desk", 20.3, 0.4, 150e3},
    {"shelf", 22.1, 0.8, 310e3},
};

static void check(int status)
{
    if (status < 0) {
        (void)fprintf(stderr, "libentrain: %s\n", strerror(-status));
        exit(EXIT_FAILURE);
    }
}

static double get(const entrain_node *node, int quantity)
{
    double value = 0;
    check(entrain_node_get(node, quantity, &value));
    return value;
}

/* A node hears itself best, and no link is equally strong both ways. */
static float amplitude(int listener, int sender)
{
    return listener == sender ? 0.5F : 0.02F + 0.01F * (float)(listener + 2 * sender);
}

static entrain_node *make_node(int i)
{
    entrain_node *node = NULL;
    check(entrain_node_create(&node, RATE_HZ, BLOCK, CARRIER_HZ, sensors[i].slot_hz));
    for (int j = 0; j < NODES; j++)
        if (j != i)
            check(entrain_node_add_neighbour(node, sensors[j].slot_hz, 1,
                                             (double)(amplitude(i, j) * amplitude(i, j)), 0));
    check(entrain_node_set(node, ENTRAIN_OMEGA_RAD_S, SCALE * (sensors[i].reading - OFFSET)));
    check(entrain_node_set(node, ENTRAIN_GAIN_RAD_S, K * sensors[i].sigma * sensors[i].sigma));
    check(entrain_node_set(node, ENTRAIN_LOOP_DELAY_S, BLOCK / RATE_HZ));
    check(entrain_node_start(node));
    return node;
}

static float noise(void)
{
    static uint32_t state = 1;
    state = state * 1664525 + 1013904223;
    return 0.01F * ((float)state / (float)UINT32_MAX - 0.5F);
}

static void run(entrain_node *const nodes[NODES], int blocks)
{
    static float rx[NODES][2 * BLOCK];
    static float tx[NODES][2 * BLOCK];
    for (int block = 0; block < blocks; block++) {
        for (int i = 0; i < NODES; i++)
            check(entrain_node_step(nodes[i], rx[i], tx[i], BLOCK));
        for (int i = 0; i < NODES; i++) {
            for (int n = 0; n < 2 * BLOCK; n++)
                rx[i][n] = noise();
            for (int j = 0; j < NODES; j++) {
                const float heard = amplitude(i, j);
                for (int n = 0; n < 2 * BLOCK; n++)
                    rx[i][n] += heard * tx[j][n];
            }
        }
    }
}

int main(void)
{
    entrain_node *nodes[NODES];
    for (int i = 0; i < NODES; i++)
        nodes[i] = make_node(i);

    run(nodes, SETTLING_BLOCKS);
    double from_rad[NODES];
    double from_s[NODES];
    for (int i = 0; i < NODES; i++) {
        from_rad[i] = get(nodes[i], ENTRAIN_THETA_RAD);
        from_s[i] = get(nodes[i], ENTRAIN_TIME_S);
    }
    run(nodes, AVERAGING_BLOCKS);

    double sum = 0; /* only to compare with */
    double weights = 0;
    (void)printf("%-8s %8s %6s %9s\n", "node", "reading", "sigma", "estimate");
    for (int i = 0; i < NODES; i++) {
        const double rate_rad_s = (get(nodes[i], ENTRAIN_THETA_RAD) - from_rad[i]) /
                                  (get(nodes[i], ENTRAIN_TIME_S) - from_s[i]);
        (void)printf("%-8s %8.1f %6.1f %9.4f\n", sensors[i].name, sensors[i].reading,
                     sensors[i].sigma, OFFSET + rate_rad_s / SCALE);
        sum += sensors[i].reading / (sensors[i].sigma * sensors[i].sigma);
        weights += 1 / (sensors[i].sigma * sensors[i].sigma);
        entrain_node_destroy(nodes[i]);
    }
    (void)printf("%-24s %9.4f\n", "weighted mean", sum / weights);
    return EXIT_SUCCESS;
}
