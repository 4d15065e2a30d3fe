/* Runs the forward and the backward pass over a block's plan.
 *
 * The backward pass needs every table again, and they may not all fit in memory. So the forward
 * pass is cut into segments, and keeps as checkpoints only the tables that a later segment uses.
 * The backward pass runs each segment again when it gets there. A segment grows as large as all the
 * checkpoints together, which makes memory grow with the square root of the plan's length.
 */
#pragma once

#include "boundary.h"
#include "link_table.h"
#include "splitting.h"

/* Returns whether `a` counts as the larger table. Both passes must decide this in the same way. */
static bool goes_first(const Table *a, const Table *b) {
    return a->states.count >= b->states.count;
}

/* Returns the join of two tables of any kind, and leaves both as they are. */
static Table *join_tables(Context *context, const Table *a, const Table *b) {
    const Table *large = goes_first(a, b) ? a : b, *small = large == a ? b : a;
    Alignment alignment;
    align_layouts(&alignment, &large->layout, &small->layout, context->degrees);
    return (large->cases ? join_cases : join_plain)(context, &alignment, large, small);
}

/* Records progress at the start of a step that is worth `cost` forward steps, and sometimes checks
 * for cancellation. */
static void begin_step(Context *context, int32_t step, double cost) {
    Run *run = context->run;
    run->work_done += run->work_step;
    run->work_step = cost * context->block->plan.work[step];
    atomic_store_explicit(&run->step_fraction, 0, memory_order_relaxed);
    /* Reading the clock takes a tenth as long as a small step, so most small steps skip it. */
    if (step % 64 == 0 || run->work_step > 1e4) fr_check_cancelled(run);
}

/* Updates the size of the largest table so far. */
static void record_size(fr_result *result, const Table *table) {
    result->largest_table = FR_MAX(result->largest_table, (int64_t)table->states.count);
}

/* Sets the block's reliability and unreliability from the table of all its links. */
static void record_reliability(Block *block, const Table *last) {
    block->reliability = total_mass(only_case(last)->states);
    block->unreliability = only_case(last)->failed;
}

/* Runs the plan, freeing each table once it is joined, and returns the table of all links. */
static Table *forward_only(Context *context, fr_result *result) {
    const Plan *plan = &context->block->plan;
    /* The tests ask for small chunks, so that small problems are split too. */
    const bool splits = plan->splits || context->chunk < FR_CHUNK_STATES;
    Table *stack[MAX_PENDING_TABLES] = {0};
    int height = 0;
    for (int32_t step = 0; step < plan->step_count; step++) {
        if (plan->steps[step] != STEP_JOIN) {
            assert(height < MAX_PENDING_TABLES);
            Table *link = link_table(context, &context->block->links[plan->steps[step]]);
            link->first_step = link->last_step = step;
            stack[height++] = link;
            continue;
        }
        begin_step(context, step, 1);
        assert(height >= 2);
        Table *second = stack[--height], *first = stack[height - 1];
        if (first->cases || !splits) {
            stack[height - 1] = join_tables(context, first, second);
            free_table(context->run, first);
            free_table(context->run, second);
        } else {
            Table *large = goes_first(first, second) ? first : second;
            stack[height - 1] =
                join_in_either_form(context, large, large == first ? second : first, step);
        }
        record_size(result, stack[height - 1]);
    }
    assert(height == 1);
    fr_free_surroundings(context->run, context->surroundings);
    return listed(context->run, stack[0]);
}

typedef struct {
    Table *table;
    Conditionals conditionals;
    int32_t first; /* a join's first operand; its second is the step before it */
    bool starts_segment;
} StepRecord;

/* Computes one step's table. The records must hold the tables of its operands. */
static void compute_step(Context *context, StepRecord *records, int32_t step) {
    int32_t link = context->block->plan.steps[step];
    records[step].table =
        link == STEP_JOIN
            ? join_tables(context, records[records[step].first].table, records[step - 1].table)
            : link_table(context, &context->block->links[link]);
}

/* Frees a step's table, and returns the bytes that it took. */
static size_t drop_table(Run *run, StepRecord *record) {
    size_t bytes = record->table->bytes;
    free_table(run, record->table);
    record->table = NULL;
    return bytes;
}

/* Runs the plan before a backward pass. Afterwards the records hold the checkpoints, and every
 * table of the last segment. */
static void forward_in_segments(Context *context, StepRecord *records, fr_result *result) {
    const Plan *plan = &context->block->plan;
    int32_t stack[MAX_PENDING_TABLES] = {0}, height = 0, start = 0;
    size_t checkpoint_bytes = 0, segment_bytes = 0;
    for (int32_t step = 0; step < plan->step_count; step++) {
        if (segment_bytes > FR_MAX(context->run->options.segment_bytes, checkpoint_bytes)) {
            for (int32_t done = start; done < step; done++) {
                if (plan->steps[done] != STEP_JOIN) continue;
                const int32_t operands[2] = {records[done].first, done - 1};
                for (int i = 0; i < 2; i++)
                    if (operands[i] >= start)
                        segment_bytes -= drop_table(context->run, &records[operands[i]]);
            }
            checkpoint_bytes += segment_bytes;
            segment_bytes = 0;
            start = step;
        }
        records[step].starts_segment = step == start;
        if (plan->steps[step] == STEP_JOIN) records[step].first = stack[height -= 2];
        assert(height >= 0 && height < MAX_PENDING_TABLES);
        stack[height++] = step;
        begin_step(context, step, 1);
        compute_step(context, records, step);
        record_size(result, records[step].table);
        segment_bytes += records[step].table->bytes;
    }
}

/* Runs the plan in reverse, computing each table's conditionals from those of its join, and writes
 * the results at the links and wherever a variable is summed out. It frees every table. */
static void backward(Context *context, StepRecord *records, fr_result *result) {
    const Block *block = context->block;
    StepRecord *last = &records[block->plan.step_count - 1];
    assert(last->table->states.count <= 1); /* only one terminal is left in the frontier */
    last->conditionals = cleared(new_conditionals(context, 1, last->table->layout.used), 1);
    for (int32_t step = block->plan.step_count - 1; step >= 0; step--) {
        StepRecord *record = &records[step];
        if (record < last && record[1].starts_segment) {
            int32_t again = step;
            while (!records[again].starts_segment) again--;
            for (; again <= step; again++) {
                begin_step(context, again, 0);
                if (!records[again].table) compute_step(context, records, again);
            }
        }
        begin_step(context, step, FR_BACKWARD_COST);
        if (block->plan.steps[step] == STEP_JOIN) {
            StepRecord *first = &records[record->first], *second = record - 1;
            assert(first->table && second->table);
            StepRecord *large = goes_first(first->table, second->table) ? first : second;
            StepRecord *small = large == first ? second : first;
            if (record->table->cases) {
                backward_join_cases(context, result, record->table, record->conditionals,
                                    large->table, &large->conditionals, small->table,
                                    &small->conditionals);
            } else {
                Joined joined;
                start_joined(&joined, context, record->table, record->conditionals, false);
                backward_join(context, &joined, large->table, &large->conditionals, small->table,
                              &small->conditionals);
            }
        } else {
            read_link(context, &block->links[block->plan.steps[step]], record->table,
                      record->conditionals, result);
        }
        drop_table(context->run, record);
        fr_free(context->run, record->conditionals.cells);
    }
}

/* Returns whether a block has a node that is no terminal, and so has a reliability of its own. */
static bool has_clients(const Block *block) {
    for (int32_t node = 0; node < block->node_count; node++)
        if (!(block->roles[node] & NODE_TERMINAL)) return true;
    return false;
}

/* Defines fr_solve_block_narrow or fr_solve_block_wide, as kernel.h describes them. */
void SOLVE_BLOCK(Run *run, Block *block, const fr_problem *problem, fr_result *result) {
    assert(!block->plan.gave_up && block->plan.width <= SLOTS);
    Context context = {.run = run,
                       .block = block,
                       .chunk = run->options.chunk_states,
                       .backward = fr_needs_backward_pass(result),
                       .clients = result->client_unreliability && has_clients(block)};
    context.scratch = FR_ZEROED(run, Scratch, run->options.threads);
    context.degrees = FR_NEW(run, int32_t, block->node_count);
    for (int32_t node = 0; node < block->node_count; node++)
        context.degrees[node] = (block->roles[node] & NODE_BOUNDARY) != 0;
    for (int32_t i = 0; i < block->link_count; i++) {
        context.degrees[block->links[i].a]++;
        context.degrees[block->links[i].b]++;
    }

    if (context.backward) {
        StepRecord *records = FR_ZEROED(run, StepRecord, block->plan.step_count);
        forward_in_segments(&context, records, result);
        record_reliability(block, records[block->plan.step_count - 1].table);
        backward(&context, records, result);
        fr_free(run, records);
    } else {
        Table *last = forward_only(&context, result);
        record_reliability(block, last);
        if (block->has_boundary) report_boundary(&context, only_case(last), problem, result);
        free_table(run, last);
    }
    for (int i = 0; i < run->options.threads; i++) free_stack(run, &context.scratch[i].stack);
    fr_free(run, context.scratch);
    fr_free(run, context.degrees);
}
