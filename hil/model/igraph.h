/* igraph, which keeps its errors and its clean-up in process-wide state. */
#ifndef ENT_HIL_MODEL_IGRAPH_H
#define ENT_HIL_MODEL_IGRAPH_H

#include <igraph/igraph.h>
#include <pthread.h>

#if IGRAPH_VERSION_MAJOR == 0 && IGRAPH_VERSION_MINOR < 10
#define igraph_error_t int
#define igraph_vector_int_t igraph_vector_t
#define igraph_vector_int_init igraph_vector_init
#define igraph_vector_int_push_back igraph_vector_push_back
#define igraph_vector_int_size igraph_vector_size
#define igraph_vector_int_destroy igraph_vector_destroy
#endif

/* Hold this around every use of the library. */
extern pthread_mutex_t ent_igraph_lock;

#endif
