/* Encodes the patterns of a split table, and the kinds of its matrices. */
#pragma once

#include "halves.h"

/* Has a code of CODE_BITS for each node of a half. */
typedef uint64_t Pattern;

/* A node's code in a pattern is the number of its open component, or else CLOSED plus the position
 * of its component's first node. That node itself has CLOSED_AND_MARKED if there is a mark. */
enum { CODE_BITS = 5, CLOSED = HALF_SLOTS, CLOSED_AND_MARKED = 2 * HALF_SLOTS };

/* A kind has the number of open components, a bit for each that is marked, and a bit for each half
 * that has a marked closed one. Without those last, a table with one mark would be mostly zeros. */
enum { OPEN_MARKS_FROM = 4, CLOSED_MARKS_FROM = 16, FAILED_KIND = 1 << 18 };

FR_INLINE int open_count(uint32_t kind) { return kind & ((1 << OPEN_MARKS_FROM) - 1); }

FR_INLINE uint32_t open_marks(uint32_t kind) {
    return kind >> OPEN_MARKS_FROM & ((1 << HALF_SLOTS) - 1);
}

/* Returns a kind without the bits of closed marks, if every component is marked anyway. */
FR_INLINE uint32_t kind_in(const Halves *halves, uint32_t kind) {
    return halves->are_all_terminals ? kind & ~(3u << CLOSED_MARKS_FROM) : kind;
}

/* Writes each node's component to `components`, as its open number or as CLOSED plus the position
 * of its first node. Returns a bit for each closed component that is marked. */
FR_INLINE uint32_t decode(Pattern pattern, int count, uint8_t *components) {
    uint32_t marks = 0;
    for (int i = 0; i < count; i++, pattern >>= CODE_BITS) {
        int code = pattern & ((1 << CODE_BITS) - 1);
        components[i] = (uint8_t)(code == CLOSED_AND_MARKED ? CLOSED + i : code);
        marks |= (uint32_t)(code == CLOSED_AND_MARKED) << (CLOSED + i);
    }
    return marks;
}

/* Returns a pattern with one more node at `position`, which is alone in its component. */
static inline Pattern with_lone_node(Pattern pattern, int count, int position, bool is_marked) {
    Pattern out = (Pattern)(is_marked ? CLOSED_AND_MARKED : CLOSED + position)
                  << CODE_BITS * position;
    for (int i = 0; i < count; i++, pattern >>= CODE_BITS) {
        Pattern code = pattern & ((1 << CODE_BITS) - 1);
        code += code >= (Pattern)(CLOSED + position) && code != CLOSED_AND_MARKED;
        out |= code << CODE_BITS * (i + (i >= position));
    }
    return out;
}

/* Returns a pattern without the node at `position`, which is alone in its component. */
static inline Pattern without_lone_node(Pattern pattern, int count, int position) {
    Pattern out = 0;
    for (int i = 0; i < count; i++, pattern >>= CODE_BITS) {
        Pattern code = pattern & ((1 << CODE_BITS) - 1);
        code -= code > (Pattern)(CLOSED + position) && code != CLOSED_AND_MARKED;
        if (i != position) out |= code << CODE_BITS * (i - (i > position));
    }
    return out;
}
