/* Joins two tables: every state of one with every state of the other.
 *
 * The larger table is dealt into lanes. A lane sums its results in cache and spills them when a
 * chunk is full. After a round of spills, they are summed with the result so far, which keeps
 * memory in proportion to the result and not to the number of pairs.
 */
#pragma once

#include "frontier.h"
#include "groups.h"

enum { MOST_LANES = 32, CHUNKS_OF_PAIRS_PER_LANE = 4, SPILLS_PER_RESULT_CHUNK = 3 };

typedef struct {
    size_t position, end; /* in the larger table */
    size_t partner;       /* the next state of the collapsed table, for the batch at `position` */
    double failed;
} Lane;

typedef struct {
    Machine *machine;
    Groups groups;
    size_t most_entries; /* of a lane's sum */
    Lane lanes[MOST_LANES];
    size_t lane_count, spills_per_lane;
    States so_far;
    Spill spill;
} Join;

/* Goes on until the lane ends or its sum is full. */
static void fill_sum(Join *join, Lane *lane, Descent *descent, int worker) {
    const Groups *groups = &join->groups;
    Sum *sum = &join->machine->scratch[worker].sum;
    size_t chunk = join->machine->chunk, batch_size = FR_MIN((size_t)BATCH, chunks_in(chunk, 2));
    size_t pairs = 0;
    Key keys[BATCH];
    start_sum(sum, join->most_entries);
    for (const Group *group = group_at(groups, lane->position); lane->position < lane->end;) {
        group += group->end == lane->position;
        States partners = descend(descent, group);
        size_t left = FR_MIN(group->end, lane->end) - lane->position;
        States batch = slice(groups->large, lane->position, FR_MIN(left, batch_size));
        for (; lane->partner < partners.count; lane->partner++) {
            if (summed(sum).count + batch.count > chunk) return;
            join_partner(keys, groups, batch, partners.keys[lane->partner],
                         groups->meeting->leaving);
            add_to_sum(sum, (States){keys, batch.mass, batch.count}, partners.mass[lane->partner]);
            if ((pairs += batch.count) > 16 * chunk) {
                pairs = 0;
                if (fr_cancelled(join->machine->run, worker)) return;
            }
        }
        lane->partner = 0;
        lane->position += batch.count;
    }
}

/* The first tasks are lanes. The others spill the result so far, a chunk each. */
static void run_lane(void *job, size_t task, int worker) {
    Join *join = job;
    size_t chunk = join->machine->chunk;
    if (task >= join->lane_count) {
        size_t part = task - join->lane_count;
        spill_chunk(&join->spill, join->lane_count * join->spills_per_lane + part,
                    slice(join->so_far, part * chunk, chunk));
        return;
    }
    Lane lane = join->lanes[task];
    Sum *sum = &join->machine->scratch[worker].sum;
    Descent descent;
    start_descent(&descent, &join->groups, join->machine->scratch[worker].collapsed);
    for (size_t i = 0; i < join->spills_per_lane && lane.position < lane.end; i++) {
        if (fr_cancelled(join->machine->run, worker)) break;
        size_t before = lane.position;
        fill_sum(join, &lane, &descent, worker);
        lane.failed += take_failed(sum);
        spill_chunk(&join->spill, task * join->spills_per_lane + i, summed(sum));
        /* Only the progress bar reads this, so an update lost to another thread does no harm. */
        double gained = (double)(lane.position - before) / (double)join->groups.large.count;
        join->machine->run->step_fraction = join->machine->run->step_fraction + gained;
    }
    join->lanes[task] = lane;
}

static Table *join_in_rounds(Join *join, Table *out) {
    Machine *machine = join->machine;
    double failed = 0;
    while (join->lane_count) {
        join->so_far = out->states;
        size_t old_chunks = chunks_in(out->states.count, machine->chunk);
        join->spills_per_lane = 2 + SPILLS_PER_RESULT_CHUNK * old_chunks / join->lane_count;
        open_spill(&join->spill, machine, join->lane_count * join->spills_per_lane + old_chunks);
        fr_parallel(machine->run, join->lane_count + old_chunks, run_lane, join);
        fr_free(machine->run, out);
        out = new_table(machine->run, measure_spill(&join->spill));
        close_spill(&join->spill, &out->states);

        size_t unfinished = 0;
        for (size_t i = 0; i < join->lane_count; i++) {
            if (join->lanes[i].position < join->lanes[i].end)
                join->lanes[unfinished++] = join->lanes[i];
            else failed += join->lanes[i].failed;
        }
        join->lane_count = unfinished;
    }
    out->failed = failed;
    return out;
}

static Table *join_pairs(Machine *machine, const Meeting *meeting, const Table *large,
                         const Table *small) {
    Run *run = machine->run;
    Join join;
    join.machine = machine;
    open_groups(run, &join.groups, meeting, large, small, false);
    size_t count = large->states.count;
    double pairs = (double)count * (double)small->states.count, chunk = (double)machine->chunk;
    double lanes = FR_MIN(join.groups.pairs / chunk / CHUNKS_OF_PAIRS_PER_LANE,
                          (double)count / FEWEST_TO_SPLIT);
    join.most_entries = (size_t)FR_MIN(pairs, chunk) + 1;
    join.lane_count = (size_t)FR_MAX(1.0, FR_MIN(lanes, (double)MOST_LANES));
    for (size_t i = 0; i < join.lane_count; i++)
        join.lanes[i] = (Lane){.position = count * i / join.lane_count,
                               .end = count * (i + 1) / join.lane_count};
    for (int i = 0; i < threads_for(machine, pairs > chunk ? 2 : 1); i++) {
        reserve_sum(run, &machine->scratch[i].sum, join.most_entries);
        reserve_descent(run, &machine->scratch[i], &join.groups);
    }

    States first = {0};
    Lane *lane = join.lanes;
    if (join.lane_count == 1) {
        /* Most joins end within one chunk, and need no spill. */
        Descent descent;
        start_descent(&descent, &join.groups, machine->scratch->collapsed);
        fill_sum(&join, lane, &descent, 0);
        lane->failed = take_failed(&machine->scratch->sum);
        first = summed(&machine->scratch->sum);
    }
    Table *out = new_table(run, first.count);
    if (first.count) copy_states(out->states, 0, first);
    out->states.count = first.count;
    if (join.lane_count == 1 && lane->position == lane->end) out->failed = lane->failed;
    else out = join_in_rounds(&join, out);
    close_groups(run, &join.groups);
    set_layout(out, meeting);
    return out;
}

static Table *join_plain(Machine *machine, const Meeting *meeting, const Table *large,
                         const Table *small) {
    double up, down;
    Table *out = acts_as_link(small, &up, &down)
                     ? add_link(machine, large->states, meeting, up, down)
                     : join_pairs(machine, meeting, large, small);
    out->failed += large->failed;
    if (small->failed != 0) out->failed += small->failed * total_mass(large->states);
    return out;
}
