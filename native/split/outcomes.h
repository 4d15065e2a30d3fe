/* Works out what a join makes of a pattern, given only a little about the other half's.
 *
 * The smaller table's slots are the join's ends. Only the open components and those of the ends can
 * change, and they are its parts: the open ones by their numbers, and END plus each end's number.
 * A pattern's signature says all that its half knows about the parts. Two signatures and a partner
 * decide an outcome, which renames the parts for every row and column that have those signatures.
 */
#pragma once

#include "index.h"

enum { END = HALF_SLOTS, PARTS = END + MAX_ENDS, NO_PART = 31 };
/* In a sketch, this is added to the code of a node whose component is no part. */
enum { SETTLED = 32 };
/* In a signature or a name, this is added for a closed component with a mark. */
enum { WITH_MARK = 64 };

/* Says where the ends lie before a join, and where each node of its result comes from. */
typedef struct {
    const Halves *before, *after;
    int end_count;
    uint8_t end_slots[MAX_ENDS], end_in_slot[32];
    int8_t position_of_end[2][MAX_ENDS]; /* negative if that half does not have it */
    uint8_t source[2][HALF_SLOTS]; /* an earlier position in the same half, or END plus an end */
} Ends;

typedef union {
    struct {
        uint8_t part_of_end[MAX_ENDS]; /* for the ends that this half had, or else NO_PART */
        uint8_t order[HALF_SLOTS];     /* of a row's parts, by their first nodes */
        uint32_t parts : PARTS;        /* a bit for each part that has a node here afterwards */
        uint32_t has_settled_mark : 1;
        uint32_t matrix;
    };
    uint64_t words[4];
} Signature;

/* A pattern after the join, with a part in place of each code that is still undecided. */
typedef struct {
    uint8_t nodes[HALF_SLOTS];
} Sketch;

/* Gives each part of a half its new open number, or else END plus a part that stands for it. */
typedef union {
    struct {
        uint8_t of[PARTS];
        uint32_t kind;
        uint32_t move; /* see terms.h */
    };
    uint64_t words[4];
} Names;

static inline void find_ends(Ends *ends, const Halves *before, const Halves *after,
                             uint32_t slots) {
    *ends = (Ends){.before = before, .after = after};
    FOR_SLOTS(slot, slots) {
        ends->end_in_slot[slot] = (uint8_t)ends->end_count;
        ends->end_slots[ends->end_count++] = (uint8_t)slot;
    }
    memset(ends->position_of_end, -1, sizeof ends->position_of_end);
    for (int half = ROWS; half <= COLUMNS; half++) {
        uint8_t positions[32] = {0};
        for (int i = 0; i < before->count[half]; i++) {
            int slot = before->slots[half][i];
            positions[slot] = (uint8_t)i;
            if (slots >> slot & 1) ends->position_of_end[half][ends->end_in_slot[slot]] = (int8_t)i;
        }
        for (int i = 0; i < after->count[half]; i++) {
            int slot = after->slots[half][i];
            ends->source[half][i] =
                slots >> slot & 1 ? END + ends->end_in_slot[slot] : positions[slot];
        }
    }
}

/* Writes the nodes of a pattern's sketch, and returns its signature. */
static inline Signature sketch_pattern(Sketch *sketch, Pattern pattern, const Ends *ends,
                                       int half) {
    uint8_t components[HALF_SLOTS], parts[2 * HALF_SLOTS];
    const uint32_t marks = decode(pattern, ends->before->count[half], components);
    for (int i = 0; i < 2 * HALF_SLOTS; i++) parts[i] = (uint8_t)(i < CLOSED ? i : NO_PART);
    Signature signature = {.words = {0}};
    uint32_t present = 0;
    bool has_settled_mark = false;
    for (int end = 0; end < ends->end_count; end++) {
        signature.part_of_end[end] = NO_PART;
        if (ends->position_of_end[half][end] < 0) continue;
        int own = components[ends->position_of_end[half][end]];
        if (parts[own] == NO_PART) parts[own] = (uint8_t)(END + end);
        signature.part_of_end[end] = (uint8_t)(parts[own] + (marks >> own & 1) * WITH_MARK);
    }
    for (int i = 0, ordered = 0; i < ends->after->count[half]; i++) {
        int source = ends->source[half][i], part = source;
        if (source < END && (part = parts[components[source]]) == NO_PART) {
            bool is_marked = marks >> components[source] & 1;
            parts[components[source]] = (uint8_t)(SETTLED + CLOSED + i);
            part = SETTLED + (is_marked ? CLOSED_AND_MARKED : CLOSED + i);
            has_settled_mark |= is_marked;
        } else if (part < SETTLED && !(present >> part & 1)) {
            present |= 1u << part;
            if (half == ROWS) signature.order[ordered++] = (uint8_t)part;
        }
        sketch->nodes[i] = (uint8_t)part;
    }
    signature.parts = present & ((1u << PARTS) - 1);
    signature.has_settled_mark = has_settled_mark && !ends->after->are_all_terminals;
    return signature;
}

/* Returns the pattern that a sketch becomes under these names. */
FR_INLINE Pattern renamed_pattern(const Sketch *sketch, int count, const Names *names) {
    uint8_t leaders[END + PARTS] = {0};
    Pattern pattern = 0;
    for (int i = 0; i < count; i++) {
        int part = sketch->nodes[i], code = part - SETTLED;
        if (part < SETTLED && (code = names->of[part]) >= END) {
            uint8_t *leader = &leaders[code % WITH_MARK];
            code = *leader ? *leader : code >= WITH_MARK ? CLOSED_AND_MARKED : CLOSED + i;
            if (!*leader) *leader = (uint8_t)(CLOSED + i);
        }
        pattern |= (Pattern)code << CODE_BITS * i;
    }
    return pattern;
}

/* Merges the sets of parts that two parts lie in. */
FR_INLINE void unite(uint32_t *sets, int a, int b) {
    const uint32_t both = sets[a] | sets[b];
    if (both != sets[a])
        FOR_SLOTS(part, both) sets[part] = both;
}

/* Writes the names for the rows and for the columns that have these signatures, in a matrix of this
 * kind, when they are joined with a partner. All are zero if a marked component is cut off. */
static inline void find_outcome(Names names[2], uint32_t kind, const Signature *const signatures[2],
                                const Labels *partner, const Ends *ends) {
    uint32_t sets[PARTS], marks = open_marks(kind);
    for (int part = 0; part < PARTS; part++) sets[part] = 1u << part;
    for (int end = 0; end < ends->end_count; end++) {
        int label = partner->of[ends->end_slots[end]];
        int own = FR_MIN(signatures[ROWS]->part_of_end[end] % WITH_MARK,
                         signatures[COLUMNS]->part_of_end[end] % WITH_MARK);
        unite(sets, END + end, END + ends->end_in_slot[label % FR_MARKED]);
        if (own != NO_PART) unite(sets, END + end, own);
        bool has_mark =
            (signatures[ROWS]->part_of_end[end] | signatures[COLUMNS]->part_of_end[end]) &
            WITH_MARK;
        marks |= (uint32_t)(has_mark || label >= FR_MARKED) << (END + end);
    }
    const uint32_t present[2] = {signatures[ROWS]->parts, signatures[COLUMNS]->parts};
    names[ROWS] = names[COLUMNS] = (Names){.kind = FAILED_KIND};
    FOR_SLOTS(part, marks)
        if (!(sets[part] & (present[ROWS] | present[COLUMNS]))) return;

    uint32_t named = 0, opened = 0, result = 0;
    for (int i = 0; i < __builtin_popcount(present[ROWS]); i++) {
        const uint32_t set = sets[signatures[ROWS]->order[i]];
        if (set & named || !(set & present[COLUMNS])) continue;
        for (int half = ROWS; half <= COLUMNS; half++)
            FOR_SLOTS(part, set & present[half]) names[half].of[part] = (uint8_t)opened;
        result |= (uint32_t)((set & marks) != 0) << (OPEN_MARKS_FROM + opened++);
        named |= set;
    }
    for (int half = ROWS; half <= COLUMNS; half++) {
        uint32_t has_mark = signatures[half]->has_settled_mark;
        FOR_SLOTS(part, present[half] & ~named) {
            bool is_marked = sets[part] & marks;
            names[half].of[part] =
                (uint8_t)(END + __builtin_ctz(sets[part] & present[half]) + is_marked * WITH_MARK);
            has_mark |= is_marked;
        }
        result |= has_mark << (CLOSED_MARKS_FROM + half);
    }
    names[ROWS].kind = names[COLUMNS].kind = kind_in(ends->after, result | opened);
}
