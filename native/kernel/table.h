/* Defines tables, and lines up the slots of two tables that are to be joined. */
#pragma once

#include "../split/split.h"
#include "key_set.h"

typedef struct {
    Key *keys;
    double *mass;
    size_t count;
} States;

typedef struct {
    SlotSet used, terminals;
    int32_t node[SLOTS];    /* the node in each slot */
    int32_t outside[SLOTS]; /* how many of the node's links the table lacks; it leaves at zero */
} Layout;

typedef struct Cases Cases;

typedef struct {
    Cases *cases; /* see cases.h; NULL in a plain table */
    KeySet *set;  /* holds the keys; NULL in a table of a few states, and in one with cases */
    Split *split; /* see splitting.h; NULL in a table that lists its states */
    int32_t first_step, last_step; /* of the plan, between which a forward pass took its links */
    States states;
    double failed; /* the mass that has failed; with the states' mass, it sums to 1 */
    size_t bytes;
    Layout layout;
} Table;

static const size_t STATE_BYTES = sizeof(Key) + sizeof(double);

/* Returns the bytes for `capacity` states, with padding so that `transform` can read a whole
 * vector. */
static size_t bytes_for(size_t capacity) { return capacity * STATE_BYTES + sizeof(Keys); }

/* Lays out an empty list of states in `memory`: all the keys, and then all the masses. */
static States states_in(void *memory, size_t capacity) {
    return (States){memory, (double *)((Key *)memory + capacity), 0};
}

/* Allocates an empty list of states, which is freed through its `keys`. */
static States new_states(Run *run, size_t capacity) {
    return states_in(fr_allocate(run, bytes_for(capacity), 1), capacity);
}

/* Returns a view of up to `most` states from `start`. */
static States slice(States states, size_t start, size_t most) {
    assert(start <= states.count);
    return (States){states.keys + start, states.mass + start, FR_MIN(most, states.count - start)};
}

/* Copies `from` into `to` at position `start`. The caller updates the count. */
static void copy_states(States to, size_t start, States from) {
    memcpy(to.keys + start, from.keys, from.count * sizeof(Key));
    memcpy(to.mass + start, from.mass, from.count * sizeof(double));
}

/* Returns the sum of the states' masses. */
static double total_mass(States states) {
    double total = 0;
    for (size_t start = 0; start < states.count; start += BATCH) {
        /* Summing by batches keeps the rounding error of a long sum small. */
        States batch = slice(states, start, BATCH);
        double subtotal = 0;
        for (size_t i = 0; i < batch.count; i++) subtotal += batch.mass[i];
        total += subtotal;
    }
    return total;
}

enum { TABLE_HEADER = (sizeof(Table) + 31) / 32 * 32 };

/* Allocates an empty table that has no set, with room for its states. Its layout is not set. */
static Table *new_table(Run *run, size_t capacity) {
    size_t bytes = TABLE_HEADER + bytes_for(capacity);
    Table *table = fr_allocate(run, bytes, 1);
    table->states = states_in((char *)table + TABLE_HEADER, capacity);
    table->cases = NULL;
    table->split = NULL;
    table->set = NULL;
    table->failed = 0;
    table->bytes = bytes;
    return table;
}

/* Returns the masses of a table that has a set, indexed by entry. */
FR_INLINE double *mass_by_entry(const Table *table) { return table->states.mass - FIRST_ENTRY; }

/* Allocates a table with the states that a set has now, and room for all that it can get. The
 * masses and the layout are not set. A set's bytes count towards its first table. */
static Table *table_in_set(Run *run, KeySet *set) {
    size_t bytes = TABLE_HEADER + (FIRST_ENTRY + set->capacity) * sizeof(double);
    Table *table = fr_allocate(run, bytes, 1);
    double *mass = (double *)((char *)table + TABLE_HEADER);
    mass[NO_ENTRY] = mass[FAILED_ENTRY] = 0;
    table->states = (States){set->keys + FIRST_ENTRY, mass + FIRST_ENTRY, set->count};
    table->cases = NULL;
    table->split = NULL;
    table->set = set;
    table->failed = 0;
    table->bytes = bytes + (set->users++ ? 0 : set->bytes);
    return table;
}

/* Allocates a table without states, in a set of its own. */
static Table *empty_table(Run *run, size_t capacity) {
    return table_in_set(run, new_key_set(run, capacity));
}

/* Allocates a table in a set of its own, with the keys of another and the marks in `entering`. */
static Table *table_with_keys_of(Run *run, const Table *other, Key entering, size_t capacity) {
    KeySet *set = new_key_set(run, capacity);
    fill_key_set(set, other->states.keys, other->states.count, entering);
    if (other->set && other->set->count == set->count) {
        /* Every key keeps its entry, and no earlier operation touches a slot that enters now. */
        set->transitions = other->set->transitions;
        other->set->transitions = NULL;
    }
    return table_in_set(run, set);
}

/* Frees a table without cases, and its set if no other table has that. */
static void free_plain_table(Run *run, Table *table) {
    if (table->set && !--table->set->users) free_key_set(run, table->set);
    if (table->split) fr_free_split(run, table->split);
    fr_free(run, table);
}

/* Returns a word with MARK in the field of each of these slots. */
static Key marks_on(SlotSet slots) {
    Key marks = 0;
    FOR_SLOTS(slot, slots) marks |= at_slot(MARK, slot);
    return marks;
}

/* The slots of a join. The larger table keeps its own, and the smaller one's nodes are fitted in.
 */
typedef struct {
    Layout layout; /* of all nodes of both, leaving ones included */
    uint8_t slot_of_small[SLOTS];
    SlotSet small, shared, leaving; /* in the smaller table; in both; in both with no link left */
    Key entering;                   /* marks for the terminals that only the smaller table has */
} Alignment;

/* Lines up two layouts. A node that only the smaller table has gets the lowest free slot, and the
 * plan's width ensures that there is one. `degrees` counts each node's links in the block. */
static void align_layouts(Alignment *alignment, const Layout *large, const Layout *small,
                          const int32_t *degrees) {
    Layout *layout = &alignment->layout;
    *layout = *large;
    alignment->small = alignment->shared = alignment->leaving = 0;
    FOR_SLOTS(from, small->used) {
        int32_t node = small->node[from];
        SlotSet same = 0;
        FOR_SLOTS(slot, large->used) same |= (SlotSet)(large->node[slot] == node) << slot;
        int slot = __builtin_ctz(same ? same : ~layout->used);
        assert(slot < SLOTS);
        if (same) {
            layout->outside[slot] += small->outside[from] - degrees[node];
            assert(layout->outside[slot] >= 0);
            alignment->shared |= same;
            if (!layout->outside[slot]) alignment->leaving |= same;
        } else {
            layout->used |= 1u << slot;
            layout->terminals |= (small->terminals >> from & 1) << slot;
            layout->node[slot] = node;
            layout->outside[slot] = small->outside[from];
        }
        alignment->slot_of_small[from] = (uint8_t)slot;
        alignment->small |= 1u << slot;
    }
    alignment->entering = marks_on(layout->terminals & ~large->terminals);
}

/* Gives a joined table the alignment's layout, without the slots that have left. */
static void set_layout(Table *table, const Alignment *alignment) {
    table->layout = alignment->layout;
    table->layout.used &= ~alignment->leaving;
    table->layout.terminals &= ~alignment->leaving;
}

/* Returns the key of the same state with each used slot i moved to `slot_of[i]`. */
static Key renamed(Key key, SlotSet used, const uint8_t *slot_of) {
    uint8_t new_head[SLOTS];
    FOR_SLOTS(slot, used) {
        Slot head = leader(key, slot);
        new_head[head] = head == slot ? slot_of[slot] : FR_MIN(new_head[head], slot_of[slot]);
    }
    Key out = ALL_APART;
    FOR_SLOTS(slot, used) {
        Slot to = slot_of[slot], head = new_head[leader(key, slot)];
        out ^= at_slot(to ^ (head == to && is_marked(key, slot) ? MARK : head), to);
    }
    return out;
}

/* Returns a copy of the smaller table's states in the alignment's slots, to be freed through its
 * `keys`. */
static States renamed_states(Run *run, const Table *small, const Alignment *alignment) {
    States states = new_states(run, small->states.count);
    states.count = small->states.count;
    for (size_t i = 0; i < states.count; i++) {
        states.keys[i] =
            renamed(small->states.keys[i], small->layout.used, alignment->slot_of_small);
        states.mass[i] = small->states.mass[i];
    }
    return states;
}
