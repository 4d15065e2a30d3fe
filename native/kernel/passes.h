/* The forward and the backward pass over a block's plan.
 *
 * The backward pass needs every table again, and they may not all fit. So the forward pass is cut
 * into segments, keeps only the tables that cross from one to another, and each segment is run
 * again when its turn comes. A segment grows as large as the kept tables together, which makes
 * memory grow with the square root of the plan's length.
 */
#pragma once

#include "kept.h"
#include "leaves.h"

static bool goes_first(const Table *a, const Table *b) {
    return a->states.count >= b->states.count;
}

static Table *join_tables(Machine *machine, const Table *a, const Table *b) {
    const Table *large = goes_first(a, b) ? a : b, *small = large == a ? b : a;
    Meeting meeting;
    meet(&meeting, &large->layout, &small->layout, machine->degrees);
    return (large->cases ? join_families : join_plain)(machine, &meeting, large, small);
}

static void begin_step(Machine *machine, int32_t step, double cost) {
    Run *run = machine->run;
    run->work_done += run->work_step;
    run->work_step = cost * machine->block->plan.work[step];
    atomic_store_explicit(&run->step_fraction, 0, memory_order_relaxed);
    /* Reading the clock would be a tenth of a small step. */
    if (step % 64 == 0 || run->work_step > 1e4) fr_check_cancelled(run);
}

static void note_size(fr_result *result, const Table *table) {
    result->largest_table = FR_MAX(result->largest_table, (int64_t)table->states.count);
}

static void note_reliability(Block *block, const Table *last) {
    block->reliability = total_mass(only_case(last)->states);
    block->unreliability = only_case(last)->failed;
}

static Table *forward_only(Machine *machine, fr_result *result) {
    const Plan *plan = &machine->block->plan;
    Table *stack[MOST_PENDING_TABLES] = {0};
    int height = 0;
    for (int32_t step = 0; step < plan->step_count; step++) {
        if (plan->steps[step] != STEP_JOIN) {
            stack[height++] = link_table(machine, &machine->block->links[plan->steps[step]]);
            continue;
        }
        begin_step(machine, step, 1);
        Table *second = stack[--height], *first = stack[height - 1];
        stack[height - 1] = join_tables(machine, first, second);
        note_size(result, stack[height - 1]);
        free_table(machine->run, first);
        free_table(machine->run, second);
    }
    return stack[0];
}

typedef struct {
    Table *table;
    Outlook outlook;
    int32_t first; /* a join's first operand; its second is the step before it */
    bool starts_segment;
} Record;

static void compute_step(Machine *machine, Record *records, int32_t step) {
    int32_t link = machine->block->plan.steps[step];
    records[step].table =
        link == STEP_JOIN
            ? join_tables(machine, records[records[step].first].table, records[step - 1].table)
            : link_table(machine, &machine->block->links[link]);
}

static size_t drop_table(Run *run, Record *record) {
    size_t bytes = record->table->bytes;
    free_table(run, record->table);
    record->table = NULL;
    return bytes;
}

static void forward_in_segments(Machine *machine, Record *records, fr_result *result) {
    const Plan *plan = &machine->block->plan;
    int32_t stack[MOST_PENDING_TABLES] = {0}, height = 0, start = 0;
    size_t kept_bytes = 0, segment_bytes = 0;
    for (int32_t step = 0; step < plan->step_count; step++) {
        if (segment_bytes > FR_MAX(machine->run->options.segment_bytes, kept_bytes)) {
            for (int32_t done = start; done < step; done++) {
                if (plan->steps[done] != STEP_JOIN) continue;
                const int32_t operands[2] = {records[done].first, done - 1};
                for (int i = 0; i < 2; i++)
                    if (operands[i] >= start)
                        segment_bytes -= drop_table(machine->run, &records[operands[i]]);
            }
            kept_bytes += segment_bytes;
            segment_bytes = 0;
            start = step;
        }
        records[step].starts_segment = step == start;
        if (plan->steps[step] == STEP_JOIN) records[step].first = stack[height -= 2];
        stack[height++] = step;
        begin_step(machine, step, 1);
        compute_step(machine, records, step);
        note_size(result, records[step].table);
        segment_bytes += records[step].table->bytes;
    }
}

static void backward(Machine *machine, Record *records, fr_result *result) {
    const Block *block = machine->block;
    bool clients = result->client_unreliability;
    Record *last = &records[block->plan.step_count - 1];
    last->outlook = new_outlook(machine->run, 1, last->table->layout.used, clients);
    for (int32_t step = block->plan.step_count - 1; step >= 0; step--) {
        Record *record = &records[step];
        if (record < last && record[1].starts_segment) {
            int32_t again = step;
            while (!records[again].starts_segment) again--;
            for (; again <= step; again++) {
                begin_step(machine, again, 0);
                if (!records[again].table) compute_step(machine, records, again);
            }
        }
        begin_step(machine, step, FR_BACKWARD_COST);
        if (block->plan.steps[step] == STEP_JOIN) {
            Record *first = &records[record->first], *second = record - 1;
            Record *large = goes_first(first->table, second->table) ? first : second;
            Record *small = large == first ? second : first;
            (record->table->cases ? retrace_families : retrace_join)(
                machine, clients, record->table, record->outlook, large->table, &large->outlook,
                small->table, &small->outlook);
        } else {
            read_link(block, &block->links[block->plan.steps[step]], record->table, record->outlook,
                      result);
        }
        drop_table(machine->run, record);
        fr_free(machine->run, record->outlook.cells);
    }
}

void SOLVE_BLOCK(Run *run, Block *block, const fr_problem *problem, fr_result *result) {
    Machine machine = {.run = run,
                       .block = block,
                       .chunk = run->options.chunk_states,
                       .backward = result->client_unreliability || result->link_importance};
    machine.scratch = FR_ZEROED(run, Scratch, run->options.threads);
    machine.degrees = FR_NEW(run, int32_t, block->node_count);
    for (int32_t node = 0; node < block->node_count; node++)
        machine.degrees[node] = (block->roles[node] & NODE_KEPT) != 0;
    for (int32_t i = 0; i < block->link_count; i++) {
        machine.degrees[block->links[i].a]++;
        machine.degrees[block->links[i].b]++;
    }

    if (machine.backward) {
        Record *records = FR_ZEROED(run, Record, block->plan.step_count);
        forward_in_segments(&machine, records, result);
        note_reliability(block, records[block->plan.step_count - 1].table);
        backward(&machine, records, result);
        fr_free(run, records);
    } else {
        Table *last = forward_only(&machine, result);
        note_reliability(block, last);
        if (block->holds_kept) report_kept(&machine, only_case(last), problem, result);
        free_table(run, last);
    }
    for (int i = 0; i < run->options.threads; i++) free_scratch(run, &machine.scratch[i]);
    fr_free(run, machine.scratch);
    fr_free(run, machine.degrees);
}
