/* Solves an undirected network: plans each block, runs the plans, and combines the results. */
#include "call.h"
#include "dense/dense.h"
#include "failure_variables.h"
#include "kernel/kernel.h"
#include "pace.h"
#include "plan/plan.h"
#include "probability.h"

/* Returns a solved block's factor in the network's reliability. */
static Probability probability_of(const Block *block) {
    return block->joins_terminals ? (Probability){block->reliability, block->unreliability}
                                  : (Probability){1, 0};
}

static Probability probability_of_nodes(const BlockTree *tree) {
    return (Probability){tree->nodes_up, tree->nodes_down};
}

/* Plans every wanted block, and fails with FR_TOO_WIDE as soon as the plans exceed a limit.
 * The search ignores `variants`, so that a result does not depend on how many are solved with it.
 */
static void plan_blocks(Run *run, BlockTree *tree, bool backward, int64_t variants,
                        fr_result *result) {
    double started = fr_now(), work = 0, passes = backward ? 1 + FR_BACKWARD_COST : 1;
    for (Block *block = tree->blocks; block < tree->blocks + tree->count; block++) {
        if (!block->is_wanted) continue;
        if (block->link_count == 1) continue;
        fr_plan_block(run, block, passes);
        const Plan *plan = &block->plan;
        result->width = FR_MAX(result->width, plan->width);
        result->width_is_lower_bound = plan->gave_up;
        result->is_dense = plan->is_dense;
        work += plan->total_work * passes * (double)FR_MAX(variants, 1);
        result->estimated_seconds = fr_estimated_seconds(run, work);
        if ((plan->width > FR_MAX_WIDTH && !plan->is_dense) ||
            result->estimated_seconds > run->options.most_seconds ||
            plan->least_bytes > (double)run->options.memory_limit)
            fr_fail(run, FR_TOO_WIDE);
    }
    if (tree->count) result->width = FR_MAX(result->width, 2);
    run->work_total = work;
    result->planning_seconds = fr_now() - started;
}

/* Writes the importance, within the block, of each shared risk of a bridge. It is the probability
 * that the link itself and its other risks all work. */
static void write_risks_of_bridge(const Block *block, double *importance) {
    const fr_problem *p = block->problem;
    const Link *link = block->links;
    const int32_t first = p->first_risk[link->original], end = p->first_risk[link->original + 1];
    double before = link->up, after = 1;
    for (int32_t k = first; k < end; k++) {
        importance[p->link_risks[k]] = before;
        before *= p->risk_up[p->link_risks[k]];
    }
    for (int32_t k = end - 1; k >= first; k--) {
        importance[p->link_risks[k]] *= after;
        after *= p->risk_up[p->link_risks[k]];
    }
}

/* Solves a block of one link, which needs no plan and no table. */
static void solve_bridge(Block *block, fr_result *result) {
    assert(block->node_count == 2 && !block->has_boundary);
    const Link *link = block->links;
    Probability rest = {1, 0};
    if (block->has_variables) {
        const fr_problem *p = block->problem;
        int32_t far = block->original[1];
        if (fr_can_fail(p, far) && !block->joins_terminals)
            rest = (Probability){p->node_up[far], p->node_down[far]};
        FOR_RISKS(risk, p, link->original)
            rest = in_series(rest, (Probability){p->risk_up[*risk], p->risk_down[*risk]});
        if (result->risk_importance && block->joins_terminals && fr_has_risk(p, link->original))
            write_risks_of_bridge(block, result->risk_importance);
    }
    Probability probability = in_series((Probability){link->up, link->down}, rest);
    block->reliability = probability.works;
    block->unreliability = probability.fails;
    if (result->client_unreliability)
        result->client_unreliability[block->original[1]] = probability.fails;
    if (result->link_importance) result->link_importance[link->original] = rest.works;
}

/* Multiplies the importances of a block's failure variables by `factor`. A risk is met at each of
 * its links, so `is_scaled` marks the risks that are done. */
static void scale_variables(const Block *block, double factor, bool *is_scaled, fr_result *result) {
    for (int32_t k = 1; result->node_importance && k < block->node_count; k++)
        result->node_importance[block->original[k]] *= factor;
    for (int32_t k = 0; result->risk_importance && k < block->link_count; k++)
        FOR_RISKS(risk, block->problem, block->links[k].original) {
            if (!is_scaled[*risk]) result->risk_importance[*risk] *= factor;
            is_scaled[*risk] = true;
        }
}

/* Writes the importance of each terminal, and each cut node between terminals, that can fail. It is
 * the probability that the others work and that the blocks do, which is `blocks_work`. */
static void write_needed_nodes(const BlockTree *tree, const fr_problem *problem, double blocks_work,
                               double *importance) {
    double before = blocks_work, after = 1;
    for (int32_t i = 0; i < tree->needed_count; i++) {
        importance[tree->needed_nodes[i]] = before;
        before *= problem->node_up[tree->needed_nodes[i]];
    }
    for (int32_t i = tree->needed_count - 1; i >= 0; i--) {
        importance[tree->needed_nodes[i]] *= after;
        after *= problem->node_up[tree->needed_nodes[i]];
    }
}

/* Turns the clients' unreliabilities and the importances, which so far hold within each block, into
 * those of the whole network.
 *
 * A block that joins terminals is in series with all the others that do. A client in any other
 * block needs that block and whatever its top node needs, so the blocks are taken from the root
 * down.
 */
static void combine_backward_results(Run *run, const BlockTree *tree, const fr_problem *problem,
                                     fr_result *result) {
    bool *is_scaled = FR_ZEROED(run, bool, problem->risk_count);
    Probability *before = FR_NEW(run, Probability, tree->count + 1), after = {1, 0};
    before[0] = probability_of_nodes(tree);
    for (int32_t i = 0; i < tree->count; i++)
        before[i + 1] = in_series(before[i], probability_of(&tree->blocks[i]));

    double *clients = result->client_unreliability, *importance = result->link_importance;
    for (int32_t i = tree->count - 1; i >= 0; i--) {
        const Block *block = &tree->blocks[i];
        Probability rest = in_series(before[i], after);
        after = in_series(after, probability_of(block));
        for (int32_t k = 0; importance && k < block->link_count; k++)
            if (block->links[k].original >= 0)
                importance[block->links[k].original] *= block->joins_terminals ? rest.works : 0;
        if (block->joins_terminals && block->has_variables)
            scale_variables(block, rest.works, is_scaled, result);
        if (!clients) continue;
        if (!block->joins_terminals) {
            double top = clients[block->original[0]];
            rest = (Probability){1 - top, top};
        }
        for (int32_t k = 1; k < block->node_count; k++) {
            double *client = &clients[block->original[k]];
            *client = FR_MIN(rest.fails + rest.works * *client, 1.0);
        }
    }
    if (result->node_importance)
        write_needed_nodes(tree, problem, after.works, result->node_importance);
}

static void fill(double *values, int64_t count, double value) {
    for (int64_t i = 0; values && i < count; i++) values[i] = value;
}

/* Solves every wanted block, and returns the network's reliability. Sets `other_blocks` to the same
 * product without the block that holds the boundary. */
static Probability solve_blocks(Run *run, BlockTree *tree, const fr_problem *problem,
                                fr_result *result, Probability *other_blocks) {
    Probability whole = *other_blocks = probability_of_nodes(tree);
    for (Block *block = tree->blocks; block < tree->blocks + tree->count; block++) {
        if (!block->is_wanted) continue;
        if (block->link_count == 1) solve_bridge(block, result);
        else if (block->plan.is_dense) fr_solve_dense_block(run, block);
        else if (block->plan.width > FR_NARROW_SLOTS || run->options.force_wide_keys)
            fr_solve_block_wide(run, block, problem, result);
        else fr_solve_block_narrow(run, block, problem, result);
        whole = in_series(whole, probability_of(block));
        if (!block->has_boundary) *other_blocks = in_series(*other_blocks, probability_of(block));
    }
    return (Probability){FR_MIN(whole.works, 1.0), FR_MIN(whole.fails, 1.0)};
}

/* Solves the blocks once for each variant's availabilities, with the plans that they have. */
static void solve_variants(Run *run, BlockTree *tree, const fr_problem *problem,
                           fr_result *result) {
    for (int64_t variant = 0; variant < problem->variant_count; variant++) {
        for (Block *block = tree->blocks; block < tree->blocks + tree->count; block++)
            for (Link *link = block->links; link < block->links + block->link_count; link++) {
                if (link->original < 0) continue;
                link->up = problem->variant_up[variant * problem->link_count + link->original];
                link->down = problem->variant_down[variant * problem->link_count + link->original];
            }
        Probability unused, probability = {0, 1};
        if (!tree->is_disconnected) probability = solve_blocks(run, tree, problem, result, &unused);
        result->variant_results[2 * variant] = probability.works;
        result->variant_results[2 * variant + 1] = probability.fails;
    }
}

/* Does the work of fr_solve within a run. */
static void solve(Run *run, const void *job, fr_result *result) {
    const fr_problem *problem = job;
    bool backward = fr_needs_backward_pass(result);
    fill(result->client_unreliability, problem->node_count, 1);
    fill(result->link_importance, problem->link_count, 0);
    fill(result->node_importance, problem->node_count, 0);
    fill(result->risk_importance, problem->risk_count, 0);
    fill(result->query_unreliability, problem->query_count, 1);
    result->unreliability = 1;

    BlockTree tree = fr_split_into_blocks(run, problem, backward || problem->variant_count,
                                          result->client_unreliability);
    if (!tree.is_disconnected) {
        fr_find_failure_variables(run, problem, &tree);
        plan_blocks(run, &tree, backward, problem->variant_count, result);
    }
    solve_variants(run, &tree, problem, result);
    if (tree.is_disconnected || problem->variant_count) return;

    Probability other_blocks, whole = solve_blocks(run, &tree, problem, result, &other_blocks);
    result->reliability = whole.works;
    result->unreliability = whole.fails;

    for (int64_t i = 0; i < result->state_count; i++)
        result->state_probability[i] *= other_blocks.works;
    for (int64_t i = 0; i < problem->query_count; i++) {
        double *query = &result->query_unreliability[i];
        *query = FR_MIN(other_blocks.fails + other_blocks.works * *query, 1.0);
    }
    if (result->client_unreliability)
        result->client_unreliability[problem->terminals[0]] = result->unreliability;
    if (backward) combine_backward_results(run, &tree, problem, result);
}

fr_status fr_solve(const fr_problem *problem, const fr_options *options, fr_result *result) {
    *result = (fr_result){.client_unreliability = result->client_unreliability,
                          .link_importance = result->link_importance,
                          .node_importance = result->node_importance,
                          .risk_importance = result->risk_importance,
                          .query_unreliability = result->query_unreliability,
                          .variant_results = result->variant_results};
    return fr_is_valid(problem, result) ? fr_run(options, solve, problem, result) : FR_INVALID;
}
