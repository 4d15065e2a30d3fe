/* Chooses between a tree of joins and the subsets of a dense block, by their estimated work. */
#include "plan.h"

#include <math.h>

#include "../dense/dense.h"
#include "../dense/subsets.h"
#include "../failure_variables.h"
#include "planner.h"

/* With fewer edges a node than this, a small block is always narrow. */
enum { LEAST_DENSITY = 2 };

static bool may_be_dense(const Run *run, const Block *block, const ReducedGraph *graph) {
    return !block->has_boundary && run->options.plan == FR_PLAN_AUTO &&
           graph->node_count <= MAX_MESH_NODES &&
           (run->options.force_dense || graph->edge_count >= LEAST_DENSITY * graph->node_count);
}

void fr_plan_block(Run *run, Block *block, double passes) {
    ReducedGraph graph;
    fr_reduce_block(run, block, false, &graph);
    Plan dense = {.total_work = INFINITY}, *tree = &block->plan;
    if (passes == 1 && may_be_dense(run, block, &graph)) dense = fr_plan_dense_block(run, block);
    fr_plan_tree(run, block, &graph, passes, dense.total_work);
    fr_free_reduced_graph(run, &graph);
    if (block->has_variables && !tree->gave_up) fr_add_variable_costs(run, block);

    const bool tree_wins =
        !tree->gave_up && tree->width <= FR_MAX_WIDTH && tree->total_work <= dense.total_work;
    if (!dense.is_dense || (tree_wins && !run->options.force_dense)) return;
    fr_free(run, tree->steps);
    fr_free(run, tree->work);
    block->plan = dense;
    /* The terminal that the tree kept to the end may be merged like any other. */
    for (int32_t node = 0; node < block->node_count; node++) block->roles[node] &= NODE_TERMINAL;
}
