/* A state packed in one word: a partition of the table's slots, with marks on some blocks.
 *
 * Each slot has a field. A block's lowest slot is its leader, and the other members hold the
 * leader's number. The leader holds its own number, or MARK if the block has a terminal. An unused
 * slot is an unmarked block of one. Every state has one key, so equal states meet in a hash table.
 *
 * Nothing here branches, so that loops over keys compile to vector instructions.
 */
#pragma once

#include <string.h>

typedef uint32_t SlotSet;

#define MARK ((Key)((1u << FIELD_BITS) - 1))
#define ONES ((((Key)1 << (FIELD_BITS * SLOTS)) - 1) / MARK)
/* Field i holds SLOTS - 1 - i. */
#define COUNTDOWN ((ONES - SLOTS) / MARK)
/* Field i holds i: every slot alone and unmarked. */
#define ALL_APART (ONES * (SLOTS - 1) - COUNTDOWN)
#define FAILED (~(Key)0)
#define FOR_SLOTS(slot, set)                                                 \
    for (SlotSet slot##_rest = (set), slot;                                  \
         slot##_rest && (slot = (SlotSet)__builtin_ctz(slot##_rest), true); \
         slot##_rest &= slot##_rest - 1)

/* Vector code needs a shift count as wide as the key; a scalar shift does not care. */
typedef uint64_t Slot;

FR_INLINE Key at_slot(Key value, Slot slot) { return value << (FIELD_BITS * slot); }

FR_INLINE Slot field(Key key, Slot slot) { return (Slot)(key >> (FIELD_BITS * slot) & MARK); }

FR_INLINE Slot leader(Key key, Slot slot) {
    Slot value = field(key, slot);
    return value < slot ? value : slot;
}

/* The lowest bit of every field that holds `value`. */
FR_INLINE Key fields_holding(Key key, Slot value) {
    const Key low_bits = ONES * (MARK >> 1);
    Key difference = key ^ (ONES * value);
    return ~(((difference & low_bits) + low_bits) | difference) >> (FIELD_BITS - 1) & ONES;
}

FR_INLINE Key members(Key key, Slot head) { return fields_holding(key, head) | at_slot(1, head); }

/* The number of the slot whose lowest bit is `bit`: the product moves it to the top field. */
FR_INLINE Slot slot_of_bit(Key bit) { return field(bit * COUNTDOWN, SLOTS - 1); }

FR_INLINE bool is_marked(Key key, Slot slot) { return field(key, leader(key, slot)) == MARK; }

FR_INLINE Key mark(Key key, Slot slot) { return key | at_slot(MARK, leader(key, slot)); }

FR_INLINE Key merge(Key key, Slot x, Slot y) {
    Slot first = leader(key, x), second = leader(key, y);
    Slot low = FR_MIN(first, second), high = FR_MAX(first, second);
    Slot head = field(key, high);
    key ^= at_slot(head ^ high, high);
    key ^= fields_holding(key, high) * (high ^ low);
    return key | at_slot(head == MARK ? MARK : 0, low);
}

/* Takes a slot out of its block. FAILED if that strands a terminal; FAILED stays FAILED. */
FR_INLINE Key detach(Key key, Slot slot) {
    bool marked = field(key, slot) == MARK;
    Key followers = fields_holding(key, slot) & ~at_slot(1, slot);
    Key heir = followers & -followers;
    key ^= followers * (slot ^ slot_of_bit(heir));
    key |= marked ? heir * MARK : 0;
    key = (key & ~at_slot(MARK, slot)) | at_slot(slot, slot);
    return marked & !followers ? FAILED : key;
}

FR_INLINE uint64_t fold(Key key) {
    uint64_t word = (uint64_t)key + (uint64_t)(key >> 32 >> 32) * 0xD6E8FEB86659FD93u;
    return word ^ word >> 29;
}

/* What another table's state does to a key: the merges and the marks that it adds. */
typedef struct {
    int merge_count;
    uint8_t merges[SLOTS][2];
    SlotSet marks;
} Effect;

/* The effect of `state` on keys that already have every merge and mark of `known`. */
static inline Effect effect_of(Key state, SlotSet slots, Key known) {
    Effect effect;
    effect.merge_count = 0;
    effect.marks = 0;
    FOR_SLOTS(slot, slots) {
        Slot head = leader(state, slot);
        if (head != slot && leader(known, slot) == slot) {
            effect.merges[effect.merge_count][0] = (uint8_t)head;
            effect.merges[effect.merge_count++][1] = (uint8_t)slot;
        }
        effect.marks |= (SlotSet)(field(state, slot) == MARK) << slot;
        effect.marks &= ~((SlotSet)(field(known, slot) == MARK) << head);
    }
    return effect;
}

/* So many keys are transformed at once: they stay in the first-level cache. */
enum { BATCH = 256 };

/* Most batches are short, and a scalar tail would cost more than their vector part. So loops over
 * a batch run on to a whole number of vectors. */
#define FOR_PADDED(i, count) for (size_t i = 0; i < ((count) + LANES - 1) / LANES * LANES; i++)

/* Writes to `out` the keys with `entering` marks and the effect, and without the leaving slots.
 * `out` has room for a whole batch. */
OVER_KEYS static void transform(Key *restrict out, const Key *restrict keys, size_t count,
                                Key entering, const Effect *effect, SlotSet leaving) {
    if (count % LANES) memset(out + count / LANES * LANES, 0, LANES * sizeof *out);
    for (size_t i = 0; i < count; i++) out[i] = keys[i] | entering;
    for (int m = 0; m < effect->merge_count; m++) {
        Slot x = effect->merges[m][0], y = effect->merges[m][1];
        FOR_PADDED(i, count) out[i] = merge(out[i], x, y);
    }
    FOR_SLOTS(slot, effect->marks) FOR_PADDED(i, count) out[i] = mark(out[i], slot);
    FOR_SLOTS(slot, leaving) FOR_PADDED(i, count) out[i] = detach(out[i], slot);
}

static const Effect NO_EFFECT;
