/* Defines a run, which holds the memory, the threads and the progress of one call of the core.
 *
 * Every allocation is on the run's list, so a failure anywhere can jump straight back to fr_run,
 * which frees the list. Only the calling thread may allocate or fail.
 *
 * The layers, from the bottom, are run.c, arena.c, allocation.c, workers.c, pipeline.c and call.c.
 * Each calls only those below it.
 */
#ifndef FEDREL_RUN_H
#define FEDREL_RUN_H

#include <setjmp.h>
#include <stdatomic.h>
#include <stdbool.h>

#include "arena.h"
#include "fedrel.h"
#include "invariants.h"

/* Compiles a function for several instruction sets, of which the loader picks one. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12 &&          \
    !defined(FR_NO_DISPATCH)
#define FR_DISPATCH __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define FR_DISPATCH
#endif
#define FR_INLINE static inline __attribute__((always_inline))

#define FR_MIN(a, b) ((a) < (b) ? (a) : (b))
#define FR_MAX(a, b) ((a) > (b) ? (a) : (b))

/* Loops over the positions of the set bits in a 32-bit word, lowest first. */
#define FOR_SLOTS(slot, set)                                                                       \
    for (uint32_t slot##_rest = (set), slot;                                                       \
         slot##_rest && (slot = (uint32_t)__builtin_ctz(slot##_rest), true);                       \
         slot##_rest &= slot##_rest - 1)

enum { FR_SPARE_ALLOCATIONS = 32 };
/* The states in one task, unless a test asks for fewer. */
enum { FR_CHUNK_STATES = 4096 };

typedef struct Allocation Allocation;
typedef struct Workers Workers;

typedef struct {
    fr_options options;
    jmp_buf exit; /* where fr_fail jumps to */
    fr_status status;

    Allocation *allocations;
    Allocation *spares[FR_SPARE_ALLOCATIONS]; /* freed but held for reuse, oldest first */
    int spare_count;
    Arena arena;
    size_t bytes, peak_bytes;
    int64_t allocation_count;
    bool memory_refused;

    Workers *workers;
    atomic_bool cancelled;
    double next_poll;
    /* Estimated nanoseconds: of the whole run, of the finished steps, of the current step. */
    double work_total, work_done, work_step;
    _Atomic double step_fraction;
    double pace; /* how slow the machine is, or 0 if that is not measured; see pace.c */
} Run;

/* Ends the run with `status`, by jumping back to fr_run. Only the calling thread may do so. */
_Noreturn void fr_fail(Run *run, fr_status status);

/* Returns the seconds on a monotonic clock. */
double fr_now(void);

/* Returns whether the run is cancelled, so that a task can stop early. Worker 0 is the calling
 * thread, and also polls the caller when a poll is due. */
bool fr_cancelled(Run *run, int worker);

/* Polls the caller when a poll is due, and fails the run if it is cancelled. Not for tasks. */
void fr_check_cancelled(Run *run);

#endif
