/* The entry point: checks a problem, plans every block, solves them, and combines the results. */
#include <stdlib.h>
#include <string.h>

#include "kernel/kernel.h"
#include "plan/plan.h"

enum { MAX_ELEMENTS = 1 << 28, CHUNK_STATES = 16384, SEGMENT_BYTES = 48 << 20 };

/* About a day, in nanoseconds. */
static const double MOST_WORK = 1e14;

/* A probability and its complement, each summed from positive terms only. */
typedef struct {
    double works, fails;
} Odds;

static Odds both(Odds a, Odds b) { return (Odds){a.works * b.works, a.fails + a.works * b.fails}; }

static Odds odds_of(const Block *block) {
    return block->serves ? (Odds){block->reliability, block->unreliability} : (Odds){1, 0};
}

static bool all_below(const int32_t *nodes, int32_t count, int32_t limit) {
    for (int32_t i = 0; i < count; i++)
        if (nodes[i] < 0 || nodes[i] >= limit) return false;
    return count >= 0;
}

static bool is_valid(const fr_problem *p, const fr_result *result) {
    if (p->node_count < 1 || p->node_count > MAX_ELEMENTS || p->link_count > MAX_ELEMENTS)
        return false;
    if (p->kept_count == 1 || (!p->kept_count && (!p->terminal_count || p->query_count)))
        return false;
    if (p->kept_count && (result->client_unreliability || result->link_importance)) return false;
    if (p->query_count < 0 || (p->query_count && !result->query_unreliability)) return false;
    for (int32_t i = 0; i < p->link_count; i++)
        if (!(p->up[i] >= 0 && p->up[i] <= 1 && p->down[i] >= 0 && p->down[i] <= 1)) return false;
    for (int64_t i = 0; i < p->query_count * p->kept_count; i++)
        if ((p->queries[i] & ~FR_MARKED) > i % p->kept_count) return false;
    return all_below(p->sources, p->link_count, p->node_count) &&
           all_below(p->targets, p->link_count, p->node_count) &&
           all_below(p->terminals, p->terminal_count, p->node_count) &&
           all_below(p->kept, p->kept_count, p->node_count);
}

static bool is_wanted(const Block *block, const fr_result *result) {
    return block->serves || result->client_unreliability;
}

static void plan_blocks(Run *run, Blocks *split, bool backward, fr_result *result) {
    double started = fr_now(), work = 0;
    for (Block *block = split->blocks; block < split->blocks + split->count; block++) {
        if (!is_wanted(block, result)) continue;
        result->width = FR_MAX(result->width, 2);
        if (block->link_count == 1) continue;
        fr_plan_block(run, block);
        const Plan *plan = &block->plan;
        result->width = FR_MAX(result->width, plan->width);
        result->width_capped = plan->gave_up;
        work += plan->total_work * (backward ? 1 + FR_BACKWARD_COST : 1);
        result->estimated_seconds = work * 1e-9;
        if (plan->width > FR_MAX_WIDTH || plan->total_work > MOST_WORK ||
            plan->least_bytes > (double)run->options.memory_limit)
            fr_fail(run, FR_TOO_WIDE);
    }
    run->work_total = work;
    result->planning_seconds = fr_now() - started;
}

static void solve_bridge(Block *block, fr_result *result) {
    const Link *link = block->links;
    block->reliability = link->up;
    block->unreliability = link->down;
    if (result->client_unreliability) result->client_unreliability[block->original[1]] = link->down;
    if (result->link_importance) result->link_importance[link->original] = 1;
}

/* Turns figures that hold within one block into figures for the whole network. */
static void spread_over_blocks(Run *run, const Blocks *split, fr_result *result) {
    Odds *before = FR_NEW(run, Odds, split->count + 1), after = {1, 0};
    before[0] = after;
    for (int32_t i = 0; i < split->count; i++)
        before[i + 1] = both(before[i], odds_of(&split->blocks[i]));

    double *clients = result->client_unreliability, *importance = result->link_importance;
    for (int32_t i = split->count - 1; i >= 0; i--) {
        const Block *block = &split->blocks[i];
        Odds rest = both(before[i], after);
        after = both(after, odds_of(block));
        for (int32_t k = 0; importance && k < block->link_count; k++)
            importance[block->links[k].original] *= block->serves ? rest.works : 0;
        if (!clients) continue;
        if (!block->serves) {
            double top = clients[block->original[0]];
            rest = (Odds){1 - top, top};
        }
        for (int32_t k = 1; k < block->node_count; k++) {
            double *client = &clients[block->original[k]];
            *client = FR_MIN(rest.fails + rest.works * *client, 1.0);
        }
    }
}

static void fill(double *values, int64_t count, double value) {
    for (int64_t i = 0; values && i < count; i++) values[i] = value;
}

static void solve(Run *run, const fr_problem *problem, fr_result *result) {
    bool backward = result->client_unreliability || result->link_importance;
    fill(result->client_unreliability, problem->node_count, 1);
    fill(result->link_importance, problem->link_count, 0);
    fill(result->query_unreliability, problem->query_count, 1);
    result->unreliability = 1;

    Blocks split = fr_split_into_blocks(run, problem, backward);
    if (split.severed) return;
    plan_blocks(run, &split, backward, result);

    Odds whole = {1, 0}, around_kept = {1, 0};
    for (Block *block = split.blocks; block < split.blocks + split.count; block++) {
        if (!is_wanted(block, result)) continue;
        if (block->link_count == 1) solve_bridge(block, result);
        else if (block->plan.width > FR_NARROW_SLOTS || run->options.force_wide_keys)
            fr_solve_block_wide(run, block, problem, result);
        else fr_solve_block_narrow(run, block, problem, result);
        whole = both(whole, odds_of(block));
        if (!block->holds_kept) around_kept = both(around_kept, odds_of(block));
    }
    result->reliability = FR_MIN(whole.works, 1.0);
    result->unreliability = FR_MIN(whole.fails, 1.0);

    for (int64_t i = 0; i < result->state_count; i++)
        result->state_probability[i] *= around_kept.works;
    for (int64_t i = 0; i < problem->query_count; i++) {
        double *query = &result->query_unreliability[i];
        *query = FR_MIN(around_kept.fails + around_kept.works * *query, 1.0);
    }
    if (result->client_unreliability)
        result->client_unreliability[problem->terminals[0]] = result->unreliability;
    if (backward) spread_over_blocks(run, &split, result);
}

/* Apart from fr_solve, so that no variable of the function that calls setjmp changes after it. */
__attribute__((noinline)) static void attempt(Run *run, const fr_problem *problem,
                                              fr_result *result) {
    if (!setjmp(run->exit)) solve(run, problem, result);
}

fr_status fr_solve(const fr_problem *problem, const fr_options *options, fr_result *result) {
    *result = (fr_result){.client_unreliability = result->client_unreliability,
                          .link_importance = result->link_importance,
                          .query_unreliability = result->query_unreliability};
    if (!is_valid(problem, result)) return FR_INVALID;

    Run run = {.options = *options, .next_poll = fr_now() + 0.01};
    run.options.threads = FR_MAX(1, FR_MIN(options->threads, FR_MAX_THREADS));
    if (!options->chunk_states) run.options.chunk_states = CHUNK_STATES;
    if (!options->segment_bytes)
        run.options.segment_bytes = FR_MIN((size_t)SEGMENT_BYTES, options->memory_limit / 8);

    attempt(&run, problem, result);
    fr_stop_workers(&run);
    fr_free_all(&run);
    result->peak_bytes = run.peak_bytes;
    result->allocations = run.allocation_count;
    if (run.status != FR_OK) fr_release(result);
    return run.status;
}

void fr_release(fr_result *result) {
    free(result->states);
    free(result->state_probability);
    result->states = NULL;
    result->state_probability = NULL;
    result->state_count = 0;
}
