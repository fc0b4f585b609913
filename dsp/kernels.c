#include "dsp/kernels.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

extern const ent_kernel_set ent_kernels_plain, ent_kernels_sse2, ent_kernels_avx2,
    ent_kernels_avx512, ent_kernels_neon;

const ent_kernel_set *ent_kernel_set_at(size_t index)
{
#if defined(__x86_64__)
    const bool has_avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    const ent_kernel_set *const sets[] = {
        &ent_kernels_plain, &ent_kernels_sse2, has_avx2 ? &ent_kernels_avx2 : NULL,
        has_avx2 && __builtin_cpu_supports("avx512f") ? &ent_kernels_avx512 : NULL};
#elif defined(__aarch64__)
    const ent_kernel_set *const sets[] = {&ent_kernels_plain, &ent_kernels_neon};
#else
    const ent_kernel_set *const sets[] = {&ent_kernels_plain};
#endif
    return index < sizeof sets / sizeof(void *) ? sets[index] : NULL;
}

const ent_kernel_set *ent_kernels(void)
{
    static const ent_kernel_set *_Atomic chosen;
    const ent_kernel_set *set = atomic_load_explicit(&chosen, memory_order_relaxed);
    if (set)
        return set;
    const char *asked = getenv("ENTRAIN_KERNELS");
    for (size_t k = 0; ent_kernel_set_at(k); k++) {
        set = ent_kernel_set_at(k);
        if (asked && strcmp(set->name, asked) == 0)
            break;
    }
    chosen = set;
    return set;
}
