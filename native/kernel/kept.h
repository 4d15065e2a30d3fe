/* Reads the last table of a block with kept nodes: lists its states, or answers queries. */
#pragma once

#include <stdlib.h>

#include "machine.h"

static void find_kept_slots(uint8_t *slots, const Table *table, const Block *block,
                            const fr_problem *problem) {
    for (int32_t i = 0; i < problem->kept_count; i++)
        FOR_SLOTS(slot, table->layout.used)
            if (block->original[table->layout.node[slot]] == problem->kept[i])
                slots[i] = (uint8_t)slot;
}

static void list_states(Run *run, const Table *table, const uint8_t *slots, size_t kept,
                        fr_result *result) {
    size_t bytes = (table->states.count + 1) * (kept + sizeof(double));
    if (bytes > run->options.memory_limit - run->bytes) fr_fail(run, FR_OUT_OF_MEMORY);
    result->states = malloc((table->states.count + 1) * kept);
    result->state_probability = malloc((table->states.count + 1) * sizeof(double));
    if (!result->states || !result->state_probability) fr_fail(run, FR_OUT_OF_MEMORY);

    uint8_t position_of[SLOTS], *labels = result->states;
    for (size_t i = 0; i < kept; i++) position_of[slots[i]] = (uint8_t)i;
    for (size_t state = 0; state < table->states.count; state++) {
        if (table->states.mass[state] == 0) continue;
        Key key = renamed(table->states.keys[state], table->layout.used, position_of);
        for (Slot i = 0; i < kept; i++)
            *labels++ = (uint8_t)(leader(key, i) | (is_marked(key, i) ? FR_MARKED : 0));
        result->state_probability[result->state_count++] = table->states.mass[state];
    }
}

/* The mass of the states that have more than one marked block. */
OVER_KEYS static double divided_mass(const Key *keys, const double *mass, size_t count) {
    double terms[BATCH], total = 0;
    for (size_t i = 0; i < count; i++) {
        Key marked = fields_holding(keys[i], MARK);
        terms[i] = mass[i] * (marked & (marked - 1) ? 1.0 : 0.0);
    }
    for (size_t i = 0; i < count; i++) total += terms[i];
    return total;
}

typedef struct {
    const Table *table;
    const uint8_t *slots;
    const fr_problem *problem;
    double *answers;
} Queries;

static void answer_query(void *job, size_t query, int worker) {
    (void)worker;
    const Queries *queries = job;
    const Table *table = queries->table;
    size_t kept = (size_t)queries->problem->kept_count;
    const uint8_t *labels = queries->problem->queries + query * kept;
    Key outside = ALL_APART, keys[BATCH];
    for (size_t i = 0; i < kept; i++) {
        outside = merge(outside, queries->slots[i], queries->slots[labels[i] & ~FR_MARKED]);
        if (labels[i] & FR_MARKED) outside = mark(outside, queries->slots[i]);
    }
    Effect effect;
    find_effect(&effect, outside, table->layout.used, ALL_APART);
    double failed = table->failed;
    for (size_t start = 0; start < table->states.count; start += BATCH) {
        States batch = slice(table->states, start, BATCH);
        transform(keys, batch.keys, batch.count, 0, &effect, 0);
        failed += divided_mass(keys, batch.mass, batch.count);
    }
    queries->answers[query] = failed;
}

static void report_kept(Machine *machine, const Table *table, const fr_problem *problem,
                        fr_result *result) {
    uint8_t slots[SLOTS] = {0};
    find_kept_slots(slots, table, machine->block, problem);
    size_t count = (size_t)problem->query_count;
    Queries queries = {table, slots, problem, result->query_unreliability};
    if (!count) list_states(machine->run, table, slots, (size_t)problem->kept_count, result);
    else if (count * table->states.count > 16 * machine->chunk)
        fr_parallel(machine->run, count, answer_query, &queries);
    else
        for (size_t query = 0; query < count; query++) answer_query(&queries, query, 0);
}
