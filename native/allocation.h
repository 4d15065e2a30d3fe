/* Allocates memory against a run's limit. Only the calling thread may use these functions. */
#ifndef FEDREL_ALLOCATION_H
#define FEDREL_ALLOCATION_H

#include "run.h"

/* Returns uninitialised memory for `count` items of `size` bytes. It never returns NULL: if the
 * limit or the system refuses, the run fails with FR_OUT_OF_MEMORY. */
void *fr_allocate(Run *run, size_t count, size_t size);

/* Allocates as fr_allocate does, and fills the memory with zeros. */
void *fr_allocate_zeroed(Run *run, size_t count, size_t size);

/* Returns `memory` with room for `count` items of `size` bytes, and with as much of its contents as
 * that holds. `memory` may be NULL. On Linux, a large allocation needs no room for a copy. */
void *fr_resize(Run *run, void *memory, size_t count, size_t size);

/* Frees an allocation before the run ends. `memory` may be NULL. */
void fr_free(Run *run, void *memory);

/* Frees everything that the run still holds. */
void fr_free_all(Run *run);

#define FR_NEW(run, type, count) ((type *)fr_allocate(run, (size_t)(count), sizeof(type)))
#define FR_ZEROED(run, type, count) ((type *)fr_allocate_zeroed(run, (size_t)(count), sizeof(type)))

#endif
