/* Builds the reduced graph, by merging a block's links in series and in parallel.
 *
 * A merge only builds a small subtree of the plan. The kernel works out the probabilities, so
 * terminals inside a chain and the backward pass need no formulas of their own.
 */
#include <string.h>

#include "planner.h"
#include "pairs.h"

/* With this few terminals, none is merged into an edge, so that the plan can be rooted at any. */
enum { FEW_TERMINALS = 12, MERGED = -1 };

typedef struct {
    Run *run;
    const Block *block;
    ReducedGraph *graph;
    bool only_links;
    Edge *edges; /* those whose vertex is MERGED have been merged into another */
    int32_t edge_count;
    Pairs between;
    int32_t *degree, *first_end, *next_end;
} Reducer;

/* Adds a join of two vertices to the plan's tree, and returns its vertex. */
static int32_t join_vertices(Reducer *r, int32_t a, int32_t b) {
    r->graph->joins[r->graph->join_count] = (Join){{a, b}};
    return r->block->link_count + r->graph->join_count++;
}

/* Adds an edge, or merges it in parallel with the one that has the same ends. */
FR_INLINE void add_edge(Reducer *r, Edge edge) {
    const Pair *parallel = find_pair(&r->between, edge.ends[0], edge.ends[1]);
    if (parallel->high) {
        Edge *bundle = &r->edges[parallel->value];
        bundle->vertex = join_vertices(r, bundle->vertex, edge.vertex);
        bundle->inner_terminals += edge.inner_terminals;
        return;
    }
    int32_t number = r->edge_count++;
    r->edges[number] = edge;
    add_pair(r->run, &r->between, edge.ends[0], edge.ends[1], number);
    for (int side = 0; side < 2; side++) {
        r->degree[edge.ends[side]]++;
        r->next_end[2 * number + side] = r->first_end[edge.ends[side]];
        r->first_end[edge.ends[side]] = 2 * number + side;
    }
}

/* Replaces the two edges at a node of degree 2 with one, and returns it. */
static Edge merge_in_series(Reducer *r, int32_t node) {
    assert(r->degree[node] == 2);
    Edge chain = {.inner_terminals = r->block->roles[node] & NODE_TERMINAL};
    int32_t vertices[2] = {0}, found = 0;
    for (int32_t end = r->first_end[node]; found < 2; end = r->next_end[end]) {
        Edge *edge = &r->edges[end / 2];
        if (edge->vertex == MERGED) continue;
        chain.ends[found] = edge->ends[!(end & 1)];
        chain.inner_terminals += edge->inner_terminals;
        r->degree[chain.ends[found]]--;
        vertices[found++] = edge->vertex;
        edge->vertex = MERGED;
    }
    r->degree[node] = 0;
    chain.vertex = join_vertices(r, vertices[0], vertices[1]);
    add_edge(r, chain);
    return chain;
}

/* Returns whether a node of degree 2 would merge into an edge with just a link's two states. */
static bool merges_into_link(const Reducer *r, int32_t node) {
    const uint8_t *roles = r->block->roles;
    for (int32_t end = r->first_end[node]; end >= 0 && roles[node] & NODE_TERMINAL;
         end = r->next_end[end]) {
        const Edge *edge = &r->edges[end / 2];
        if (edge->vertex != MERGED && !(roles[edge->ends[!(end & 1)]] & NODE_TERMINAL))
            return false;
    }
    return true;
}

/* Merges in series at every node of degree 2, except node 0, the boundary and a few terminals. */
static void merge_chains(Reducer *r) {
    const Block *block = r->block;
    int32_t terminals = 0, height = 0;
    for (int32_t node = 0; node < block->node_count; node++)
        terminals += block->roles[node] & NODE_TERMINAL;
    uint8_t protected = NODE_BOUNDARY;
    if (terminals <= FEW_TERMINALS && !block->has_boundary && !r->only_links)
        protected |= NODE_TERMINAL;

    int32_t *stack = FR_NEW(r->run, int32_t, 2 * block->node_count);
    /* Terminals are pushed first, and so merged last. Until then each edge's table has only the two
     * states of a link, which are the cheapest to join. */
    for (int terminal = 1; terminal >= 0; terminal--)
        for (int32_t node = 0; node < block->node_count; node++)
            if ((block->roles[node] & NODE_TERMINAL) == terminal) stack[height++] = node;
    while (height) {
        int32_t node = stack[--height];
        if (node == 0 || r->degree[node] != 2 || block->roles[node] & protected) continue;
        if (r->only_links && !merges_into_link(r, node)) continue;
        int32_t edges_before = r->edge_count;
        Edge chain = merge_in_series(r, node);
        if (r->edge_count > edges_before) continue;
        /* The new edge was merged in parallel, so both its ends lost a neighbour. */
        stack[height++] = chain.ends[0];
        stack[height++] = chain.ends[1];
    }
    fr_free(r->run, stack);
}

/* Renumbers the nodes and edges that are left, and lists each node's edge ends. */
static void build_reduced_graph(Reducer *r) {
    ReducedGraph *graph = r->graph;
    int32_t nodes = r->block->node_count, *number = r->first_end;
    graph->roles = FR_NEW(r->run, uint8_t, nodes);
    graph->block_node = FR_NEW(r->run, int32_t, nodes);
    graph->first = FR_ZEROED(r->run, int32_t, nodes + 2);
    for (int32_t node = 0; node < nodes; node++) {
        if (!r->degree[node]) continue;
        int32_t v = number[node] = graph->node_count++;
        graph->roles[v] = r->block->roles[node];
        graph->block_node[v] = node;
        /* Each start is stored one place late. Filling in the ends below moves it into place. */
        graph->first[v + 2] = graph->first[v + 1] + r->degree[node];
    }
    graph->edges = r->edges;
    graph->incident = r->next_end;
    for (int32_t i = 0; i < r->edge_count; i++) {
        Edge edge = r->edges[i];
        if (edge.vertex == MERGED) continue;
        for (int side = 0; side < 2; side++) {
            edge.ends[side] = number[edge.ends[side]];
            graph->incident[graph->first[edge.ends[side] + 1]++] = 2 * graph->edge_count + side;
        }
        graph->edges[graph->edge_count++] = edge;
    }
}

void fr_reduce_block(Run *run, const Block *block, bool only_links, ReducedGraph *graph) {
    size_t nodes = (size_t)block->node_count, most_edges = (size_t)block->link_count + nodes;
    *graph = (ReducedGraph){.joins = FR_NEW(run, Join, block->link_count)};
    Reducer r = {.run = run, .block = block, .graph = graph, .only_links = only_links};
    r.between = new_pairs(run, (size_t)block->link_count);
    r.edges = FR_NEW(run, Edge, most_edges);
    r.next_end = FR_NEW(run, int32_t, 2 * most_edges);
    r.first_end = memset(FR_NEW(run, int32_t, nodes), -1, nodes * sizeof(int32_t));
    r.degree = FR_ZEROED(run, int32_t, nodes);
    for (int32_t i = 0; i < block->link_count; i++) {
        const Link *ahead = &block->links[FR_MIN(i + PAIRS_AHEAD, block->link_count - 1)];
        prefetch_pair(&r.between, ahead->a, ahead->b);
        add_edge(&r, (Edge){{block->links[i].a, block->links[i].b}, i, 0, 0});
    }
    merge_chains(&r);
    build_reduced_graph(&r);
    assert(graph->join_count + graph->edge_count == block->link_count);
    fr_free(run, r.between.entries);
    fr_free(run, r.first_end);
    fr_free(run, r.degree);
}

void fr_free_reduced_graph(Run *run, ReducedGraph *graph) {
    fr_free(run, graph->edges);
    fr_free(run, graph->roles);
    fr_free(run, graph->block_node);
    fr_free(run, graph->first);
    fr_free(run, graph->incident);
    fr_free(run, graph->joins);
}
