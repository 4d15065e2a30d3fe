/* Turns a block into a mesh, once for each way in which its shared risks can be up or down. */
#include "dense.h"

#include <math.h>

#include "../plan/planner.h"
#include "subsets.h"

enum { MAX_RISKS = 20 };
/* The work for each link of putting a mesh together. */
static const double LINK_WORK = 30;

static const Probability CERTAIN = {1, 0}, IMPOSSIBLE = {0, 1};

typedef struct {
    int count; /* above MAX_RISKS if they do not fit */
    int32_t list[MAX_RISKS + 1];
} Risks;

/* A link, or several that have been merged. */
typedef struct {
    int32_t ends[2];
    Probability probability;
} Merged;

static int position_of(const Risks *risks, int32_t risk) {
    int position = 0;
    while (position < risks->count && risks->list[position] != risk) position++;
    return position;
}

static Risks risks_of(const Block *block) {
    Risks risks = {0};
    for (int32_t i = 0; block->has_variables && i < block->link_count; i++)
        FOR_RISKS(risk, block->problem, block->links[i].original)
            if (risks.count <= MAX_RISKS && position_of(&risks, *risk) == risks.count)
                risks.list[risks.count++] = *risk;
    return risks;
}

Plan fr_plan_dense_block(Run *run, const Block *block) {
    assert(!block->has_boundary);
    ReducedGraph graph;
    fr_reduce_block(run, block, true, &graph);
    const int nodes = graph.node_count, risks = risks_of(block).count;
    fr_free_reduced_graph(run, &graph);
    if (nodes > MAX_MESH_NODES || risks > MAX_RISKS) return (Plan){.total_work = INFINITY};
    return (Plan){.is_dense = true,
                  .width = nodes,
                  .total_work = (fr_mesh_work(nodes) + LINK_WORK * block->link_count) * exp2(risks),
                  .least_bytes = fr_mesh_bytes(nodes)};
}

/* Returns the probability that a node works. That of a terminal is a factor outside the block. */
static Probability probability_of_node(const Block *block, int32_t node) {
    if (!block->has_variables || block->roles[node] & NODE_TERMINAL ||
        !fr_can_fail(block->problem, block->original[node]))
        return CERTAIN;
    return (Probability){block->problem->node_up[block->original[node]],
                         block->problem->node_down[block->original[node]]};
}

/* Merges two links in parallel or in series. A terminal between them must keep one of the two, so
 * the result is conditional on that, and `factor` is multiplied by its probability. */
static Merged merge(const Block *block, Merged a, Merged b, Probability *factor) {
    const int in_a = a.ends[1] == b.ends[0] || a.ends[1] == b.ends[1],
              in_b = b.ends[1] == a.ends[in_a];
    const Probability p = a.probability, q = b.probability, either = in_parallel(p, q);
    if (a.ends[!in_a] == b.ends[!in_b]) return (Merged){{a.ends[0], a.ends[1]}, either};
    Merged chain = {{a.ends[!in_a], b.ends[!in_b]},
                    in_series(in_series(p, q), probability_of_node(block, a.ends[in_a]))};
    if (!(block->roles[a.ends[in_a]] & NODE_TERMINAL)) return chain;
    *factor = in_series(*factor, either);
    if (either.works > 0)
        chain.probability = (Probability){p.works * q.works / either.works,
                                          (p.works * q.fails + p.fails * q.works) / either.works};
    return chain;
}

/* Returns a block's reliability, given its links in `merged`, which has room for their joins too.
 */
static Probability solve_links(Run *run, const Block *block, const ReducedGraph *graph,
                               Merged *merged, Mesh *mesh) {
    Probability factor = CERTAIN;
    for (int32_t i = 0; i < graph->join_count; i++) {
        const int32_t *sides = graph->joins[i].side;
        merged[block->link_count + i] = merge(block, merged[sides[0]], merged[sides[1]], &factor);
    }
    for (const Edge *edge = graph->edges; edge < graph->edges + graph->edge_count; edge++)
        for (int side = 0; side < 2; side++)
            mesh->links[edge->ends[side]][edge->ends[!side]] = merged[edge->vertex].probability;
    return in_series(factor, fr_solve_mesh(run, mesh));
}

void fr_solve_dense_block(Run *run, Block *block) {
    ReducedGraph graph;
    fr_reduce_block(run, block, true, &graph);
    assert(graph.node_count == block->plan.width);
    Mesh *mesh = FR_NEW(run, Mesh, 1);
    mesh->node_count = graph.node_count;
    mesh->terminals = 0;
    for (int v = 0; v < graph.node_count; v++) {
        mesh->terminals |= (uint32_t)(graph.roles[v] & NODE_TERMINAL) << v;
        mesh->nodes[v] = probability_of_node(block, graph.block_node[v]);
        for (int other = 0; other < graph.node_count; other++) mesh->links[v][other] = IMPOSSIBLE;
    }
    const Risks risks = risks_of(block);
    Merged *merged = FR_NEW(run, Merged, block->link_count + graph.join_count);
    block->reliability = block->unreliability = 0;
    for (uint32_t down = 0; down < 1u << risks.count; down++) {
        fr_check_cancelled(run);
        double chance = 1;
        for (int i = 0; i < risks.count; i++)
            chance *= (down >> i & 1 ? block->problem->risk_down
                                     : block->problem->risk_up)[risks.list[i]];
        for (int32_t i = 0; i < block->link_count; i++) {
            const Link *link = &block->links[i];
            merged[i] = (Merged){{link->a, link->b}, {link->up, link->down}};
            if (!down) continue;
            FOR_RISKS(risk, block->problem, link->original)
                if (down >> position_of(&risks, *risk) & 1) merged[i].probability = IMPOSSIBLE;
        }
        const Probability given = solve_links(run, block, &graph, merged, mesh);
        block->reliability += chance * given.works;
        block->unreliability += chance * given.fails;
    }
    fr_free(run, merged);
    fr_free(run, mesh);
    fr_free_reduced_graph(run, &graph);
}
