/* Prepares a join by sorting the larger table into groups.
 *
 * States of a group join some of the shared nodes in the same way. Given those merges, many states
 * of the smaller table become equal, so the group meets a collapsed copy that is many times shorter.
 */
#pragma once

#include "machine.h"

enum { MOST_GROUP_SLOTS = 8, GROUP_STATES = 24, SMALLEST_TO_COLLAPSE = 8 };

typedef struct {
    const Meeting *meeting;
    States large;       /* in the order of the groups */
    size_t *origin;     /* for a backward pass: each state's place in its table, or NULL if the same */
    States small;       /* on the meeting's slots */
    SlotSet slots;      /* that define a group */
    size_t *ends, count; /* of the groups, some of them empty */
    size_t only_end;
} Groups;

/* Numbers each key by how it partitions `slots`, below the factorial of their count. */
OVER_KEYS static void classify(uint32_t *classes, const Key *keys, size_t count, SlotSet slots) {
    Slot heads[MOST_GROUP_SLOTS][BATCH], first[BATCH], number[BATCH];
    Slot seen = 0;
    for (size_t i = 0; i < count; i++) number[i] = 0;
    FOR_SLOTS(slot, slots) {
        for (size_t i = 0; i < count; i++) {
            heads[seen][i] = leader(keys[i], slot);
            first[i] = seen;
        }
        for (Slot earlier = seen; earlier--;)
            for (size_t i = 0; i < count; i++)
                first[i] = heads[earlier][i] == heads[seen][i] ? earlier : first[i];
        seen++;
        for (size_t i = 0; i < count; i++) number[i] = number[i] * seen + first[i];
    }
    for (size_t i = 0; i < count; i++) classes[i] = (uint32_t)number[i];
}

/* More slots collapse more, but each group pays for its own collapse. */
static void choose_slots(Groups *groups) {
    static const size_t partitions[MOST_GROUP_SLOTS + 1] = {1, 1, 2, 5, 15, 52, 203, 877, 4140};
    size_t chosen = 0;
    FOR_SLOTS(slot, groups->meeting->shared) {
        if (chosen == MOST_GROUP_SLOTS) break;
        if (partitions[chosen + 1] * GROUP_STATES > groups->large.count) break;
        groups->slots |= 1u << slot;
        groups->count *= ++chosen;
    }
}

static void sort_into_groups(Run *run, Groups *groups, bool remember_origin) {
    States in = groups->large, out = new_states(run, in.count);
    uint32_t *classes = FR_NEW(run, uint32_t, in.count);
    size_t *next = groups->ends = FR_ZEROED(run, size_t, groups->count + 1);
    if (remember_origin) groups->origin = FR_NEW(run, size_t, in.count);
    for (size_t start = 0; start < in.count; start += BATCH)
        classify(classes + start, in.keys + start, slice(in, start, BATCH).count, groups->slots);
    for (size_t i = 0; i < in.count; i++) next[classes[i] + 1]++;
    for (size_t group = 1; group < groups->count; group++) next[group] += next[group - 1];
    for (size_t i = 0; i < in.count; i++) {
        size_t place = next[classes[i]]++;
        out.keys[place] = in.keys[i];
        out.mass[place] = in.mass[i];
        if (remember_origin) groups->origin[place] = i;
    }
    out.count = in.count;
    groups->large = out;
    fr_free(run, classes);
}

static void open_groups(Run *run, Groups *groups, const Meeting *meeting, const Table *large,
                        const Table *small, bool remember_origin) {
    *groups = (Groups){.meeting = meeting, .large = large->states, .small = small->states,
                       .count = 1, .only_end = large->states.count};
    groups->ends = &groups->only_end;
    groups->small.keys = FR_NEW(run, Key, small->states.count);
    for (size_t i = 0; i < small->states.count; i++)
        groups->small.keys[i] =
            renamed(small->states.keys[i], small->layout.used, meeting->slot_of_small);
    if (small->states.count >= SMALLEST_TO_COLLAPSE) choose_slots(groups);
    if (groups->count > 1) sort_into_groups(run, groups, remember_origin);
}

static void close_groups(Run *run, Groups *groups) {
    fr_free(run, groups->small.keys);
    if (groups->count == 1) return;
    fr_free(run, groups->large.keys);
    fr_free(run, groups->ends);
    fr_free(run, groups->origin);
}

typedef struct {
    size_t end;    /* in Groups.large */
    Key known;     /* the merges and marks that all its states have */
    Effect effect; /* that collapses the smaller table */
    States small;  /* collapsed */
} Group;

/* The group of the state at `position`. Its smaller table lives in `collapsed`. */
static void find_group(Group *group, const Groups *groups, size_t position, Sum *collapsed) {
    size_t low = 0, high = groups->count - 1;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (groups->ends[middle] > position) high = middle;
        else low = middle + 1;
    }
    group->end = groups->ends[low];
    group->known = ALL_APART | marks_on(groups->meeting->layout.terminals);
    group->small = groups->small;
    group->effect = NO_EFFECT;
    if (groups->count == 1) return;

    Key example = groups->large.keys[position], pattern = ALL_APART, keys[BATCH];
    FOR_SLOTS(slot, groups->slots) {
        for (Slot earlier = 0; earlier < slot; earlier++)
            if (groups->slots >> earlier & 1 && leader(example, earlier) == leader(example, slot)) {
                pattern = merge(pattern, earlier, slot);
                group->known = merge(group->known, earlier, slot);
                break;
            }
    }
    group->effect = effect_of(pattern, groups->slots, ALL_APART);
    start_sum(collapsed, groups->small.count);
    for (size_t start = 0; start < groups->small.count; start += BATCH) {
        States batch = slice(groups->small, start, BATCH);
        transform(keys, batch.keys, batch.count, 0, &group->effect, 0);
        add_to_sum(collapsed, (States){keys, batch.mass, batch.count}, 1);
    }
    group->small = summed(collapsed);
}
