/* An undirected network: plans every block, solves them, and combines the results. */
#include "kernel/kernel.h"
#include "plan/plan.h"
#include "switches.h"

/* A probability and its complement, each summed from positive terms only. */
typedef struct {
    double works, fails;
} Odds;

static Odds both(Odds a, Odds b) { return (Odds){a.works * b.works, a.fails + a.works * b.fails}; }

static Odds odds_of(const Block *block) {
    return block->serves ? (Odds){block->reliability, block->unreliability} : (Odds){1, 0};
}

static Odds odds_of_nodes(const Blocks *split) {
    return (Odds){split->nodes_up, split->nodes_down};
}

static void plan_blocks(Run *run, Blocks *split, double passes, fr_result *result) {
    double started = fr_now(), work = 0;
    for (Block *block = split->blocks; block < split->blocks + split->count; block++) {
        if (!block->is_wanted) continue;
        result->width = FR_MAX(result->width, 2);
        if (block->link_count == 1) continue;
        fr_plan_block(run, block);
        if (block->is_switched && !block->plan.gave_up) fr_weigh_switches(run, block);
        const Plan *plan = &block->plan;
        result->width = FR_MAX(result->width, plan->width);
        result->width_capped = plan->gave_up;
        work += plan->total_work * passes;
        result->estimated_seconds = work * 1e-9;
        if (plan->width > FR_MAX_WIDTH || result->estimated_seconds > run->options.most_seconds ||
            plan->least_bytes > (double)run->options.memory_limit)
            fr_fail(run, FR_TOO_WIDE);
    }
    run->work_total = work;
    result->planning_seconds = fr_now() - started;
}

static void solve_bridge(Block *block, fr_result *result) {
    const Link *link = block->links;
    Odds rest = {1, 0};
    if (block->is_switched) {
        const fr_problem *p = block->problem;
        int32_t far = block->original[1];
        if (fr_can_fail(p, far) && !block->serves)
            rest = (Odds){p->node_up[far], p->node_down[far]};
        FOR_RISKS(risk, p, link->original)
            rest = both(rest, (Odds){p->risk_up[*risk], p->risk_down[*risk]});
    }
    Odds odds = both((Odds){link->up, link->down}, rest);
    block->reliability = odds.works;
    block->unreliability = odds.fails;
    if (result->client_unreliability) result->client_unreliability[block->original[1]] = odds.fails;
    if (result->link_importance) result->link_importance[link->original] = rest.works;
}

/* Turns figures that hold within one block into figures for the whole network. */
static void spread_over_blocks(Run *run, const Blocks *split, fr_result *result) {
    Odds *before = FR_NEW(run, Odds, split->count + 1), after = {1, 0};
    before[0] = odds_of_nodes(split);
    for (int32_t i = 0; i < split->count; i++)
        before[i + 1] = both(before[i], odds_of(&split->blocks[i]));

    double *clients = result->client_unreliability, *importance = result->link_importance;
    for (int32_t i = split->count - 1; i >= 0; i--) {
        const Block *block = &split->blocks[i];
        Odds rest = both(before[i], after);
        after = both(after, odds_of(block));
        for (int32_t k = 0; importance && k < block->link_count; k++)
            if (block->links[k].original >= 0)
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

/* Returns the odds of all blocks, and sets those of the blocks without kept nodes. */
static Odds solve_blocks(Run *run, Blocks *split, const fr_problem *problem, fr_result *result,
                         Odds *around_kept) {
    Odds whole = *around_kept = odds_of_nodes(split);
    for (Block *block = split->blocks; block < split->blocks + split->count; block++) {
        if (!block->is_wanted) continue;
        if (block->link_count == 1) solve_bridge(block, result);
        else if (block->plan.width > FR_NARROW_SLOTS || run->options.force_wide_keys)
            fr_solve_block_wide(run, block, problem, result);
        else fr_solve_block_narrow(run, block, problem, result);
        whole = both(whole, odds_of(block));
        if (!block->holds_kept) *around_kept = both(*around_kept, odds_of(block));
    }
    return (Odds){FR_MIN(whole.works, 1.0), FR_MIN(whole.fails, 1.0)};
}

static void solve_variants(Run *run, Blocks *split, const fr_problem *problem, fr_result *result) {
    for (int64_t variant = 0; variant < problem->variant_count; variant++) {
        for (Block *block = split->blocks; block < split->blocks + split->count; block++)
            for (Link *link = block->links; link < block->links + block->link_count; link++) {
                if (link->original < 0) continue;
                link->up = problem->variant_up[variant * problem->link_count + link->original];
                link->down = problem->variant_down[variant * problem->link_count + link->original];
            }
        Odds unused, odds = {0, 1};
        if (!split->severed) odds = solve_blocks(run, split, problem, result, &unused);
        result->variant_results[2 * variant] = odds.works;
        result->variant_results[2 * variant + 1] = odds.fails;
    }
}

static void solve(Run *run, const void *job, fr_result *result) {
    const fr_problem *problem = job;
    bool backward = result->client_unreliability || result->link_importance;
    fill(result->client_unreliability, problem->node_count, 1);
    fill(result->link_importance, problem->link_count, 0);
    fill(result->query_unreliability, problem->query_count, 1);
    result->unreliability = 1;

    Blocks split = fr_split_into_blocks(run, problem, backward || problem->variant_count,
                                        result->client_unreliability);
    if (!split.severed) {
        fr_find_switches(run, problem, &split);
        plan_blocks(run, &split,
                    backward ? 1 + FR_BACKWARD_COST : FR_MAX(problem->variant_count, 1), result);
    }
    solve_variants(run, &split, problem, result);
    if (split.severed || problem->variant_count) return;

    Odds around_kept, whole = solve_blocks(run, &split, problem, result, &around_kept);
    result->reliability = whole.works;
    result->unreliability = whole.fails;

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

fr_status fr_solve(const fr_problem *problem, const fr_options *options, fr_result *result) {
    *result = (fr_result){.client_unreliability = result->client_unreliability,
                          .link_importance = result->link_importance,
                          .query_unreliability = result->query_unreliability,
                          .variant_results = result->variant_results};
    return fr_is_valid(problem, result) ? fr_run(options, solve, problem, result) : FR_INVALID;
}
