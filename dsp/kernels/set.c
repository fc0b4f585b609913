/* One set of kernels. The Makefile gives each its name and its instructions. */
#include "dsp/kernels/doubles.h"
#include "dsp/kernels/frontends.h"
#include "dsp/kernels/nodes.h"
#include "dsp/kernels/paths.h"

#ifndef ENT_SET
#define ENT_SET unnamed
#endif
#define DEFINE(name)                                                                               \
    const ent_kernel_set ent_kernels_##name = {                                                    \
        #name,       draw_normals,   add_tone,       slide_frame,  transmit,                       \
        receive,     rotate_and_add, find_midpoints, interpolate,  take_tanh,                      \
        raise_twice, add_tanh_band,  subtract,       add_products, cross_band}
#define DEFINE_NAMED(name) DEFINE(name)

DEFINE_NAMED(ENT_SET);
