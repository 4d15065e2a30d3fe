/* One step of the backward pass (Nakamura et al., section III-B, carried over to joins).
 *
 * A table's outlook has a row for each state: the probability of failure given that state, over all
 * links outside the table. Column 0 is for the terminals alone. Column 1 + i also counts it a
 * failure if the node in slot i misses the terminals. Columns of unused slots are zero.
 */
#pragma once

#include "join.h"

typedef double Quad __attribute__((vector_size(32), aligned(8), may_alias));

typedef struct {
    double *cells;
    size_t columns; /* a multiple of 4 */
} Outlook;

static size_t columns_for(SlotSet used, bool clients) {
    return clients && used ? (size_t)(32 - __builtin_clz(used) + 4) / 4 * 4 : 4;
}

static Outlook new_outlook(Run *run, size_t rows, SlotSet used, bool clients) {
    size_t columns = columns_for(used, clients);
    return (Outlook){FR_ZEROED(run, double, rows *columns), columns};
}

FR_INLINE double *row(Outlook outlook, size_t state) {
    return outlook.cells + state * outlook.columns;
}

FR_INLINE void add_row(double *to, const double *from, size_t columns, double factor) {
    for (size_t i = 0; i < columns; i += 4) *(Quad *)(to + i) += *(const Quad *)(from + i) * factor;
}

typedef struct {
    Groups groups;
    Sum index;      /* of the joined table's states */
    Outlook joined; /* one row for each of them */
    Outlook large;  /* being summed */
    Descent descent;
    Outlook partners[MOST_LEVELS + 1]; /* being summed, for each table of the descent */
    SlotSet orphans;                   /* leaving slots, if clients are asked for */
    Key survivors;                     /* the lowest bit of every field that stays */
    double doomed[32];                 /* the row of FAILED */
} Retrace;

FR_DISPATCH static void retrace_batch(Retrace *r, size_t start, States batch) {
    States partners = r->descent.partners[r->descent.depth];
    const Meeting *meeting = r->groups.meeting;
    size_t large_columns = FR_MIN(r->large.columns, r->joined.columns);
    Key united[BATCH], remaining[BATCH];
    double *own_rows[BATCH];
    const double *rows[BATCH];
    for (size_t i = 0; i < batch.count; i++)
        own_rows[i] = row(r->large, r->groups.origin ? r->groups.origin[start + i] : start + i);

    for (size_t partner = 0; partner < partners.count; partner++) {
        join_partner(united, &r->groups, batch, partners.keys[partner], 0);
        transform(remaining, united, batch.count, 0, &NO_EFFECT, meeting->leaving);
        for (size_t i = 0; i < batch.count; i++) {
            uint32_t entry = entry_of(&r->index, remaining[i]);
            rows[i] = entry ? row(r->joined, entry - 1) : r->doomed;
            __builtin_prefetch(rows[i]);
        }
        double mass = partners.mass[partner],
               *partner_row = row(r->partners[r->descent.depth], partner);
        for (size_t i = 0; i < batch.count; i++) {
            add_row(own_rows[i], rows[i], large_columns, mass);
            add_row(partner_row, rows[i], r->joined.columns, batch.mass[i]);
        }
        /* A node that leaves shares the fate of any node of its block that stays. */
        FOR_SLOTS(slot, r->orphans) {
            double total = 0;
            for (size_t i = 0; i < batch.count; i++) {
                Key mates = members(united[i], leader(united[i], slot)) & r->survivors;
                const double *fate =
                    mates ? &rows[i][1 + (Slot)slot_of_bit(mates & -mates)] : r->doomed;
                own_rows[i][1 + slot] += mass * *fate;
                total += batch.mass[i] * *fate;
            }
            partner_row[1 + slot] += total;
        }
    }
}

/* Climbs the descent to `depth`, handing each collapsed state's row to the states that it stood
 * for. */
FR_DISPATCH static void ascend(Retrace *r, int depth) {
    Descent *descent = &r->descent;
    Key keys[BATCH];
    while (descent->depth > depth) {
        int level = --descent->depth, fate = descent->fates[level];
        Outlook above = r->partners[level], below = r->partners[level + 1];
        for (size_t start = 0; start < descent->partners[level].count; start += BATCH) {
            States batch = slice(descent->partners[level], start, BATCH);
            collapse_batch(keys, batch, r->groups.slots[level], fate);
            for (size_t i = 0; i < batch.count; i++) {
                size_t from =
                    fate == UNTOLD ? start + i : entry_of(&descent->sums[level], keys[i]) - 1;
                add_row(row(above, start + i), row(below, from), above.columns, 1);
            }
        }
        memset(below.cells, 0, descent->partners[level + 1].count * below.columns * sizeof(double));
    }
}

/* From the meeting's slots back to the smaller table's own. */
static void rename_columns(const Retrace *r, Outlook small, SlotSet used) {
    for (size_t state = 0; state < r->groups.small.count; state++) {
        const double *from = row(r->partners[0], state);
        double *to = row(small, state);
        to[0] = from[0];
        FOR_SLOTS(slot, used) to[1 + slot] = from[1 + r->groups.meeting->slot_of_small[slot]];
    }
}

/* Adds the chance that the other table has failed by itself, and clears unused columns. */
static void finish_outlook(Outlook outlook, size_t rows, SlotSet used, double other_failed) {
    double weights[32];
    for (size_t i = 0; i < outlook.columns; i++) weights[i] = (used << 1 | 1) >> i & 1;
    for (size_t state = 0; state < rows; state++) {
        double *cells = row(outlook, state);
        for (size_t i = 0; i < outlook.columns; i++)
            cells[i] = (cells[i] + other_failed) * weights[i];
    }
}

/* From the outlook of `joined`, those of the two tables that it was joined from. */
static void retrace_join(Machine *machine, bool clients, const Table *joined, Outlook outlook,
                         const Table *large, Outlook *large_outlook, const Table *small,
                         Outlook *small_outlook) {
    Run *run = machine->run;
    Scratch *scratch = machine->scratch;
    Meeting meeting;
    meet(&meeting, &large->layout, &small->layout, machine->degrees);
    SlotSet asked = clients ? ~(SlotSet)0 : 0;
    Retrace r = {.joined = outlook, .orphans = meeting.leaving & asked, .doomed = {1}};
    r.survivors = marks_on(joined->layout.used) & ONES;
    FOR_SLOTS(slot, joined->layout.used & asked) r.doomed[1 + slot] = 1;
    open_groups(run, &r.groups, &meeting, large, small, true);
    reserve_descent(run, scratch, &r.groups);
    start_descent(&r.descent, &r.groups, scratch->collapsed);
    reserve_sum(run, &scratch->sum, joined->states.count + 1);
    start_sum(&scratch->sum, joined->states.count);
    add_to_sum(&scratch->sum, joined->states, 1);
    r.index = scratch->sum;
    r.large = *large_outlook = new_outlook(run, large->states.count, large->layout.used, clients);
    *small_outlook = new_outlook(run, small->states.count, small->layout.used, clients);
    for (int level = 0; level <= r.groups.levels; level++)
        r.partners[level] = new_outlook(run, small->states.count, meeting.layout.used, clients);

    size_t pairs = 0, position = 0;
    for (const Group *group = r.groups.list; position < large->states.count; group++) {
        ascend(&r, common_depth(&r.descent, group));
        size_t partners = descend(&r.descent, group).count;
        while (position < group->end) {
            States batch =
                slice(r.groups.large, position, FR_MIN(group->end - position, (size_t)BATCH));
            retrace_batch(&r, position, batch);
            position += batch.count;
            if ((pairs += batch.count * partners) > 4 * machine->chunk) {
                pairs = 0;
                run->step_fraction = (double)position / (double)large->states.count;
                fr_check_cancelled(run);
            }
        }
    }
    ascend(&r, 0);
    rename_columns(&r, *small_outlook, small->layout.used & asked);
    finish_outlook(*large_outlook, large->states.count, large->layout.used & asked, small->failed);
    finish_outlook(*small_outlook, small->states.count, small->layout.used & asked, large->failed);
    for (int level = 0; level <= r.groups.levels; level++) fr_free(run, r.partners[level].cells);
    close_groups(run, &r.groups);
}
