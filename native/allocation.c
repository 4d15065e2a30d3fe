/* Allocates memory against the run's limit, and lists it so that a failed run can free it.
 *
 * Touching fresh pages costs about as much as a step of the algorithm does. So a run that outgrows
 * a megabyte takes middle-sized allocations from an arena. Larger ones are mapped on huge pages of
 * their own, and are held for reuse after they are freed.
 */
#define _GNU_SOURCE /* for mremap */
#include "allocation.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

/* The header that precedes the memory of each allocation. */
struct Allocation {
    Allocation *previous, *next;
    size_t size;   /* with this header */
    size_t source; /* one of the following, as wide as a word so that the memory stays aligned */
};

enum { FROM_MALLOC, FROM_ARENA, FROM_MAPPING };

enum {
    ARENA_AFTER = 1 << 20,
    PIECES_FROM = 16 << 10,
    PIECES_BELOW = 8 << 20,
    ARENA_BYTES = 64 << 20
};
enum { REUSED_FROM = 64 << 10, MAPPED_FROM = 2 << 20, VERY_LARGE = 32 << 20, NEWEST_SPARES = 4 };

static void release(Run *run, Allocation *allocation) {
    assert(allocation->size <= run->bytes);
    run->bytes -= allocation->size;
    if (allocation->source == FROM_MAPPING) munmap(allocation, allocation->size);
    else if (allocation->source == FROM_ARENA) fr_return_piece(&run->arena, allocation);
    else free(allocation);
}

/* Removes a spare from the list, and returns it. */
static Allocation *remove_spare(Run *run, int position) {
    Allocation *spare = run->spares[position];
    run->spare_count--;
    for (int i = position; i < run->spare_count; i++) run->spares[i] = run->spares[i + 1];
    return spare;
}

static void drop_spares(Run *run) {
    while (run->spare_count) release(run, remove_spare(run, run->spare_count - 1));
}

/* Takes the smallest spare that holds `size` bytes and is at most four times as large, or NULL. */
static Allocation *take_spare(Run *run, size_t size) {
    int best = -1;
    for (int i = 0; i < run->spare_count; i++) {
        Allocation *spare = run->spares[i];
        if (spare->size >= size && spare->size / 4 <= size &&
            (best < 0 || spare->size < run->spares[best]->size))
            best = i;
    }
    return best < 0 ? NULL : remove_spare(run, best);
}

/* Returns a piece of the run's arena, or NULL if this allocation should come from elsewhere. */
static Allocation *take_from_arena(Run *run, size_t size) {
    Arena *arena = &run->arena;
    if (size < PIECES_FROM || size >= PIECES_BELOW) return NULL;
    if (!arena->memory) {
        /* The limit does not count the arena's free pieces, so it must be a small part of that. */
        size_t most = FR_MIN((size_t)ARENA_BYTES, run->options.memory_limit / 16);
        if (run->bytes + size < ARENA_AFTER || most < HUGE_PAGE_BYTES) return NULL;
        arena->size = most - most % HUGE_PAGE_BYTES;
        if (!(arena->memory = fr_map_huge_pages(arena->size))) return NULL;
    }
    return fr_take_piece(arena, size);
}

/* Gets `*size` bytes or more from the system, and updates `*size`. Returns NULL if it refuses. */
static Allocation *take_from_system(Run *run, size_t *size) {
    /* Tables grow step by step, so with some slack the next one can reuse this allocation. */
    if (*size >= REUSED_FROM && *size <= (run->options.memory_limit - run->bytes) / 8) {
        *size += *size / 4;
        if (*size >= MAPPED_FROM) *size += -*size % HUGE_PAGE_BYTES;
    }
    /* Only the newest spares may raise the peak, and not beside a very large allocation. */
    while (*size >= REUSED_FROM && run->spare_count > (*size < VERY_LARGE ? NEWEST_SPARES : 0) &&
           run->bytes + *size > run->peak_bytes)
        release(run, remove_spare(run, 0));

    Allocation *allocation = *size >= MAPPED_FROM ? fr_map_huge_pages(*size) : malloc(*size);
    if (allocation) allocation->source = *size >= MAPPED_FROM ? FROM_MAPPING : FROM_MALLOC;
    else run->memory_refused = true;
    return allocation;
}

/* Gets at least `size` bytes. Returns NULL if the system or the limit refuses. */
static Allocation *take_fresh(Run *run, size_t size) {
    size_t limit = run->options.memory_limit;
    if (size > limit - run->bytes) drop_spares(run);
    if (size > limit - run->bytes) return NULL;
    Allocation *allocation = take_from_arena(run, size);
    if (allocation) allocation->source = FROM_ARENA;
    else if (!(allocation = take_from_system(run, &size))) return NULL;
    allocation->size = size;
    run->bytes += size;
    assert(run->bytes <= limit);
    run->peak_bytes = FR_MAX(run->peak_bytes, run->bytes);
    return allocation;
}

/* Puts an allocation on the run's list, and returns its memory. */
static void *enlist(Run *run, Allocation *allocation) {
    allocation->previous = NULL;
    allocation->next = run->allocations;
    if (allocation->next) allocation->next->previous = allocation;
    run->allocations = allocation;
    return allocation + 1;
}

static void unlist(Run *run, Allocation *allocation) {
    assert((allocation->previous ? allocation->previous->next : run->allocations) == allocation);
    if (allocation->previous) allocation->previous->next = allocation->next;
    else run->allocations = allocation->next;
    if (allocation->next) allocation->next->previous = allocation->previous;
}

/* Counts a request for memory, and returns its bytes with the header's. */
static size_t requested_bytes(Run *run, size_t count, size_t size) {
    size_t total;
    if (++run->allocation_count == run->options.failing_allocation ||
        __builtin_mul_overflow(count, size, &total) ||
        __builtin_add_overflow(total, sizeof(Allocation), &total))
        fr_fail(run, FR_OUT_OF_MEMORY);
    return total;
}

void *fr_allocate(Run *run, size_t count, size_t size) {
    const size_t total = requested_bytes(run, count, size);
    Allocation *allocation = total >= REUSED_FROM ? take_spare(run, total) : NULL;
    if (!allocation) allocation = take_fresh(run, total);
    if (!allocation) fr_fail(run, FR_OUT_OF_MEMORY);
    return enlist(run, allocation);
}

void *fr_allocate_zeroed(Run *run, size_t count, size_t size) {
    void *memory = fr_allocate(run, count, size);
    return memset(memory, 0, count * size);
}

#ifdef MREMAP_MAYMOVE
/* Has the system change the size of a mapping, which moves its pages and copies none. */
static void *remap(Run *run, Allocation *allocation, size_t size) {
    const size_t old = allocation->size, limit = run->options.memory_limit;
    if (size > old && run->bytes + (size - old) > run->peak_bytes) drop_spares(run);
    const size_t room = limit - (run->bytes - old);
    if (size > room) fr_fail(run, FR_OUT_OF_MEMORY);
    size += FR_MIN(-size % HUGE_PAGE_BYTES, room - size);
    unlist(run, allocation);
    Allocation *moved = mremap(allocation, old, size, MREMAP_MAYMOVE);
    if (moved == MAP_FAILED) {
        enlist(run, allocation);
        run->memory_refused = true;
        fr_fail(run, FR_OUT_OF_MEMORY);
    }
    moved->size = size;
    run->bytes += size - old;
    run->peak_bytes = FR_MAX(run->peak_bytes, run->bytes);
    return enlist(run, moved);
}
#endif

void *fr_resize(Run *run, void *memory, size_t count, size_t size) {
    if (!memory) return fr_allocate(run, count, size);
    Allocation *allocation = (Allocation *)memory - 1;
    const size_t total = requested_bytes(run, count, size);
    /* A table that has shrunk often grows again soon, so it may keep some room. */
    if (total <= allocation->size &&
        allocation->size - total < FR_MIN(16 * total, (size_t)VERY_LARGE))
        return memory;
#ifdef MREMAP_MAYMOVE
    if (allocation->source == FROM_MAPPING) return remap(run, allocation, total);
#endif
    void *copy = fr_allocate(run, count, size);
    memcpy(copy, memory, FR_MIN(total, allocation->size) - sizeof(Allocation));
    fr_free(run, memory);
    return copy;
}

void fr_free(Run *run, void *memory) {
    if (!memory) return;
    Allocation *allocation = (Allocation *)memory - 1;
    unlist(run, allocation);
    if (allocation->size < REUSED_FROM || allocation->source == FROM_ARENA) {
        release(run, allocation);
        return;
    }
    if (run->spare_count == FR_SPARE_ALLOCATIONS) release(run, remove_spare(run, 0));
    run->spares[run->spare_count++] = allocation;
}

void fr_free_all(Run *run) {
    while (run->allocations) fr_free(run, run->allocations + 1);
    drop_spares(run);
    assert(!run->arena.count);
    if (run->arena.memory) munmap(run->arena.memory, run->arena.size);
    run->arena.memory = NULL;
}
