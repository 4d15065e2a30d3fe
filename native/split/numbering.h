/* Provides growing lists, a counting sort, and numbers for distinct keys of a fixed length. */
#pragma once

#include <string.h>

#include "../allocation.h"

/* Numbers keys in their order of arrival. */
typedef struct {
    Run *run;
    size_t words; /* in each key */
    uint32_t count, capacity;
    uint64_t *keys;
    uint32_t *places; /* four for each key that fits; each holds a number plus one, or 0 */
} Numbering;

static inline Numbering new_numbering(Run *run, size_t words) {
    return (Numbering){.run = run, .words = words};
}

static inline void free_numbering(Numbering *numbering) {
    fr_free(numbering->run, numbering->keys);
    fr_free(numbering->run, numbering->places);
}

/* Returns the place that holds a key's number, or the empty one where that belongs. */
FR_INLINE uint32_t *place_of(const Numbering *n, const uint64_t *key, size_t words) {
    uint64_t hash = 0;
    for (size_t i = 0; i < words; i++) hash = (hash ^ hash >> 29 ^ key[i]) * 0x9E3779B97F4A7C15u;
    for (size_t place = (hash ^ hash >> 32) * 0xD6E8FEB86659FD93u >> 32;; place++) {
        uint32_t *found = &n->places[place & (4 * (size_t)n->capacity - 1)];
        if (!*found || !memcmp(n->keys + (*found - 1) * words, key, 8 * words)) return found;
    }
}

static inline void grow_numbering(Numbering *n) {
    if (n->capacity >= 1u << 28) fr_fail(n->run, FR_OUT_OF_MEMORY);
    n->capacity = n->capacity ? 4 * n->capacity : 16;
    n->keys = fr_resize(n->run, n->keys, n->capacity, 8 * n->words);
    fr_free(n->run, n->places);
    n->places = FR_ZEROED(n->run, uint32_t, 4 * (size_t)n->capacity);
    for (uint32_t i = 0; i < n->count; i++) *place_of(n, n->keys + i * n->words, n->words) = i + 1;
}

/* Returns a key's number, which is the old count if it is new. `words` is the numbering's own, and
 * is given again so that a constant unrolls the loops. */
FR_INLINE uint32_t number_of(Numbering *n, const uint64_t *key, size_t words) {
    assert(words == n->words);
    if (n->count == n->capacity) grow_numbering(n);
    uint32_t *place = place_of(n, key, words);
    if (!*place) {
        memcpy(n->keys + n->count * words, key, 8 * words);
        *place = ++n->count;
    }
    return *place - 1;
}

/* A list that grows as items are added. */
#define LIST(type)                                                                                 \
    struct {                                                                                       \
        type *items;                                                                               \
        size_t count, capacity;                                                                    \
    }

/* Makes room in a list for `more` items. */
#define RESERVE(run, list, more)                                                                   \
    do {                                                                                           \
        if ((list).count + (more) <= (list).capacity) break;                                       \
        (list).capacity = 2 * ((list).count + (more)) + 64;                                        \
        (list).items = fr_resize(run, (list).items, (list).capacity, sizeof *(list).items);        \
    } while (0)

#define APPEND(run, list, item)                                                                    \
    do {                                                                                           \
        RESERVE(run, list, 1);                                                                     \
        (list).items[(list).count++] = item;                                                       \
    } while (0)

/* Group g has members[k], for k from first[g] up to but not including first[g + 1]. */
typedef struct {
    uint32_t *first, *members;
} Groups;

/* Sorts the numbers below `count` by the group that each has in `keys`, and frees those. */
static inline Groups grouped(Run *run, uint32_t *keys, size_t count, size_t group_count) {
    Groups groups = {FR_ZEROED(run, uint32_t, group_count + 2), FR_NEW(run, uint32_t, count)};
    for (size_t i = 0; i < count; i++) groups.first[keys[i] + 2]++;
    for (size_t g = 0; g < group_count; g++) groups.first[g + 2] += groups.first[g + 1];
    for (uint32_t i = 0; i < count; i++) groups.members[groups.first[keys[i] + 1]++] = i;
    fr_free(run, keys);
    return groups;
}

static inline void free_groups(Run *run, Groups groups) {
    fr_free(run, groups.first);
    fr_free(run, groups.members);
}
