/* Prepares a join by sorting the larger table into groups, for which the smaller table collapses.
 *
 * Take a shared slot x. If a state of the larger table joins x to the shared slot y, the smaller
 * table can merge the two and drop x. If x is about to leave and is alone, the smaller table can
 * forget it at once. Either way many of its states become equal. So the larger table is sorted by
 * the fate of one shared slot after another, and each step down that tree shortens the smaller
 * table.
 */
#pragma once

#include "machine.h"

enum { FEWEST_TO_SPLIT = 12, FEWEST_TO_COLLAPSE = 6 };

/* A slot's fate is one of these, or JOINED_TO plus a slot. */
enum { NO_FATE, UNTOLD, ALONE, ALONE_AND_MARKED, JOINED_TO, FATES = JOINED_TO + SLOTS };

typedef struct {
    size_t end;                 /* in Groups.large */
    uint8_t fates[MOST_LEVELS]; /* NO_FATE below its depth */
} Group;

typedef struct {
    const Meeting *meeting;
    States large;   /* in the order of the groups */
    size_t *origin; /* for a backward pass: each state's place in its table, or NULL if the same */
    States small;   /* on the meeting's slots */
    Key known;      /* marks that every state of the larger table has */
    int levels;
    uint8_t slots[MOST_LEVELS];
    Group *list, whole;
    size_t count;
    double pairs; /* an estimate of those that remain to be joined */
} Groups;

typedef struct {
    Groups *groups;
    SlotSet forgettable;
    uint8_t *fates;
    States spare;
    size_t *spare_origin;
} Sorter;

/* Slots that the smaller table forgets are taken out of the keys too. */
FR_DISPATCH static void tell_fates(uint8_t *fates, States states, Slot slot, SlotSet later,
                                   bool forgettable) {
    const Key candidates = marks_on(later) & ONES, own = at_slot(1, slot);
    for (size_t i = 0; i < states.count; i++) {
        Key key = states.keys[i], block = members(key, leader(key, slot)),
            mates = block & candidates;
        bool alone = forgettable & (block == own);
        Slot lonely = alone ? ALONE + (Slot)(field(key, slot) == MARK) : UNTOLD;
        fates[i] = (uint8_t)(mates ? JOINED_TO + (Slot)slot_of_bit(mates & -mates) : lonely);
        Key without = alone ? (key & ~(own * MARK)) | at_slot(slot, slot) : detach(key, slot);
        states.keys[i] = alone | (forgettable & (mates != 0)) ? without : key;
    }
}

static void split(Sorter *s, size_t start, Group group, int level, SlotSet later, size_t partners) {
    Groups *groups = s->groups;
    States part = slice(groups->large, start, group.end - start);
    if (level == groups->levels || part.count < FEWEST_TO_SPLIT || partners < FEWEST_TO_COLLAPSE) {
        groups->list[groups->count++] = group;
        groups->pairs += (double)part.count * (double)partners;
        return;
    }
    Slot slot = groups->slots[level];
    later &= ~(1u << slot);
    tell_fates(s->fates, part, slot, later, s->forgettable >> slot & 1);
    size_t next[FATES + 1] = {0};
    for (size_t i = 0; i < part.count; i++) next[s->fates[i] + 1]++;
    for (int fate = 1; fate < FATES; fate++) next[fate] += next[fate - 1];
    for (size_t i = 0; i < part.count; i++) {
        size_t place = next[s->fates[i]]++;
        s->spare.keys[place] = part.keys[i];
        s->spare.mass[place] = part.mass[i];
        if (groups->origin) s->spare_origin[place] = groups->origin[start + i];
    }
    copy_states(part, 0, (States){s->spare.keys, s->spare.mass, part.count});
    if (groups->origin)
        memcpy(groups->origin + start, s->spare_origin, part.count * sizeof(size_t));

    for (int fate = UNTOLD; fate < FATES; fate++) {
        if (next[fate] == next[fate - 1]) continue;
        group.end = start + next[fate];
        group.fates[level] = (uint8_t)fate;
        /* A slot fewer leaves about a third of the states. */
        split(s, start + next[fate - 1], group, level + 1, later,
              fate == UNTOLD ? partners : partners / 3);
    }
}

static void sort_into_groups(Run *run, Groups *groups, bool backward) {
    const Meeting *meeting = groups->meeting;
    States unsorted = groups->large;
    size_t count = unsorted.count, most_groups = 1;
    /* A backward pass asks where each leaving slot ends up, so none may be forgotten early. */
    Sorter s = {.groups = groups, .forgettable = backward ? 0 : meeting->leaving};
    const SlotSet in_order[2] = {meeting->leaving, meeting->shared & ~meeting->leaving};
    size_t others = (size_t)__builtin_popcount(meeting->shared);
    for (int i = 0; i < 2; i++)
        FOR_SLOTS(slot, in_order[i]) {
            if (groups->levels == MOST_LEVELS || !(--others || s.forgettable >> slot & 1)) break;
            groups->slots[groups->levels++] = (uint8_t)slot;
            most_groups = FR_MIN(most_groups * (others + JOINED_TO), count);
        }
    if (!groups->levels) return;

    groups->large = new_states(run, count);
    groups->large.count = count;
    copy_states(groups->large, 0, unsorted);
    groups->list = FR_NEW(run, Group, most_groups);
    groups->count = 0;
    groups->pairs = 0;
    s.spare = new_states(run, count);
    s.fates = FR_NEW(run, uint8_t, count);
    if (backward) {
        groups->origin = FR_NEW(run, size_t, count);
        s.spare_origin = FR_NEW(run, size_t, count);
        for (size_t i = 0; i < count; i++) groups->origin[i] = i;
    }
    split(&s, 0, groups->whole, 0, meeting->shared, groups->small.count);
    fr_free(run, s.spare.keys);
    fr_free(run, s.fates);
    fr_free(run, s.spare_origin);
}

static void open_groups(Run *run, Groups *groups, const Meeting *meeting, const Table *large,
                        const Table *small, bool backward) {
    *groups = (Groups){.meeting = meeting,
                       .large = large->states,
                       .small = small->states,
                       .known = ALL_APART | marks_on(meeting->layout.terminals),
                       .whole.end = large->states.count,
                       .count = 1};
    groups->list = &groups->whole;
    groups->pairs = (double)large->states.count * (double)small->states.count;
    groups->small.keys = FR_NEW(run, Key, small->states.count + LANES);
    for (size_t i = 0; i < small->states.count; i++)
        groups->small.keys[i] =
            renamed(small->states.keys[i], small->layout.used, meeting->slot_of_small);
    if (small->states.count >= FEWEST_TO_COLLAPSE && large->states.count >= 2 * FEWEST_TO_SPLIT)
        sort_into_groups(run, groups, backward);
}

static void close_groups(Run *run, Groups *groups) {
    fr_free(run, groups->small.keys);
    if (!groups->levels) return;
    fr_free(run, groups->large.keys);
    fr_free(run, groups->list);
    fr_free(run, groups->origin);
}

static const Group *group_at(const Groups *groups, size_t position) {
    size_t low = 0, high = groups->count - 1;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (groups->list[middle].end > position) high = middle;
        else low = middle + 1;
    }
    return &groups->list[low];
}

/* The smaller table as one group sees it, with the steps that led there. Neighbours share most. */
typedef struct {
    const Groups *groups;
    Sum *sums; /* one for each level */
    int depth;
    uint8_t fates[MOST_LEVELS];
    States partners[MOST_LEVELS + 1];
} Descent;

static void start_descent(Descent *descent, const Groups *groups, Sum *sums) {
    descent->groups = groups;
    descent->sums = sums;
    descent->depth = 0;
    descent->partners[0] = groups->small;
}

static void reserve_descent(Run *run, Scratch *scratch, const Groups *groups) {
    for (int level = 0; level < groups->levels; level++)
        reserve_sum(run, &scratch->collapsed[level], groups->small.count);
}

static void collapse_batch(Key *out, States batch, Slot slot, int fate) {
    Effect effect;
    effect.merge_count = fate >= JOINED_TO;
    effect.merges[0][0] = (uint8_t)slot;
    effect.merges[0][1] = (uint8_t)(fate - JOINED_TO);
    effect.marks = (SlotSet)(fate == ALONE_AND_MARKED) << slot;
    transform(out, batch.keys, batch.count, 0, &effect, (SlotSet)(fate != UNTOLD) << slot);
}

static int common_depth(const Descent *descent, const Group *group) {
    int depth = 0;
    while (depth < descent->depth && descent->fates[depth] == group->fates[depth]) depth++;
    return depth;
}

/* Returns the smaller table, collapsed for the group. One of its states may be FAILED. */
static States descend(Descent *descent, const Group *group) {
    int level = common_depth(descent, group);
    for (; level < MOST_LEVELS && group->fates[level]; level++) {
        States from = descent->partners[level + 1] = descent->partners[level];
        int fate = descent->fates[level] = group->fates[level];
        if (fate == UNTOLD) continue;
        Sum *sum = &descent->sums[level];
        Key keys[BATCH];
        start_sum(sum, from.count);
        for (size_t start = 0; start < from.count; start += BATCH) {
            States batch = slice(from, start, BATCH);
            collapse_batch(keys, batch, descent->groups->slots[level], fate);
            add_to_sum(sum, (States){keys, batch.mass, batch.count}, 1);
        }
        descent->partners[level + 1] = summed(sum);
    }
    return descent->partners[descent->depth = level];
}

/* Joins one state of the collapsed table to a batch of the larger table's. */
static void join_partner(Key *out, const Groups *groups, States batch, Key partner,
                         SlotSet leaving) {
    if (partner == FAILED) {
        transform(out, batch.keys, batch.count, FAILED, &NO_EFFECT, 0);
        return;
    }
    Effect effect;
    find_effect(&effect, partner, groups->meeting->small, groups->known);
    transform(out, batch.keys, batch.count, groups->meeting->entering, &effect, leaving);
}
