/* No MPI call is checked, because MPI itself ends the whole job on any error. */
#include "hil/sweep/sweep.h"

#include <stdlib.h>
#include <string.h>

/* A number from the environment, under Open MPI's, MPICH's or Slurm's name for it; or 0. Starting
 * MPI is slow, so it is done only if these show several ranks. */
static size_t launched(const char *const names[3])
{
    for (size_t k = 0; k < 3; k++) {
        const char *text = getenv(names[k]);
        if (text)
            return strtoul(text, NULL, 10);
    }
    return 0;
}

static ent_ranks as_launched(void)
{
    const size_t count =
        launched((const char *[]){"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"});
    const size_t index =
        launched((const char *[]){"OMPI_COMM_WORLD_RANK", "PMI_RANK", "SLURM_PROCID"});
    return count > 1 ? (ent_ranks){index, count} : (ent_ranks){0, 1};
}

#ifdef ENT_MPI
#include <mpi.h>

int ent_ranks_open(ent_ranks *r, ent_messages *m)
{
    *r = as_launched();
    if (r->count == 1)
        return 0;
    int provided;
    int index;
    int count;
    MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided);
    MPI_Comm_rank(MPI_COMM_WORLD, &index);
    MPI_Comm_size(MPI_COMM_WORLD, &count);
    if (count > 1) {
        *r = (ent_ranks){(size_t)index, (size_t)count};
        return 0;
    }
    MPI_Finalize();
    return ENT_FAIL(m,
                    "%zu ranks were started, and MPI does not join them. Use the launcher of the "
                    "MPI that entrain was built with, or srun --mpi=pmix.",
                    r->count);
}

void ent_ranks_close(const ent_ranks *r)
{
    if (r->count > 1)
        MPI_Finalize();
}

void ent_ranks_share(const ent_ranks *r, void *bytes, size_t size)
{
    if (r->count > 1)
        MPI_Bcast(bytes, (int)size, MPI_BYTE, 0, MPI_COMM_WORLD);
}

void ent_ranks_send(const char *text)
{
    MPI_Send(text, (int)strlen(text), MPI_CHAR, 0, 0, MPI_COMM_WORLD);
}

char *ent_ranks_receive(const ent_ranks *r)
{
    int has_come = 0;
    int size = 0;
    MPI_Status status;
    if (r->count > 1)
        MPI_Iprobe(MPI_ANY_SOURCE, 0, MPI_COMM_WORLD, &has_come, &status);
    if (!has_come)
        return NULL;
    MPI_Get_count(&status, MPI_CHAR, &size);
    char *text = ent_alloc((size_t)size + 1, 1);
    MPI_Recv(text, size, MPI_CHAR, status.MPI_SOURCE, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    return text;
}

#else

int ent_ranks_open(ent_ranks *r, ent_messages *m)
{
    *r = as_launched();
    return r->count == 1 ? 0
                         : ENT_FAIL(m,
                                    "%zu ranks were started, and this build has no MPI. Install "
                                    "libopenmpi-dev and run make again, or start one process.",
                                    r->count);
}

/* With one rank there is nothing to do. */
void ent_ranks_close(const ent_ranks *r)
{
    (void)r;
}

void ent_ranks_share(const ent_ranks *r, void *bytes, size_t size)
{
    (void)r, (void)bytes, (void)size;
}

void ent_ranks_send(const char *text)
{
    (void)text;
}

char *ent_ranks_receive(const ent_ranks *r)
{
    (void)r;
    return NULL;
}

#endif
