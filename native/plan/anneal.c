/* Improves a tree by simulated annealing, whose one move turns ((A, B), C) into ((A, C), B).
 *
 * Only the inner table changes, and its frontier follows from those of its neighbours in the tree.
 * So a move is tried with a few operations on bit sets.
 */
#include <math.h>
#include <string.h>

#include "estimate.h"

enum { MAX_WORDS = 32, THRESHOLDS = 64, LEVELS = 16 };

typedef struct {
    const Estimates *estimates;
    int32_t leaves, words;
    Join *joins;
    uint64_t *nodes; /* each vertex's frontier, as a bit set of `words` words */
    TableShape *shapes;
    double *work;
    double total;
    uint64_t *terminals;
} Annealer;

FR_INLINE uint64_t *nodes_of(const Annealer *a, int32_t vertex) {
    return a->nodes + (size_t)vertex * (size_t)a->words;
}

/* Returns the work of joining vertices x and y, and writes the joined table's frontier to `nodes`
 * and its shape to `shape`. A node stays in the frontier if it is in `wanted` or `also_wanted`. */
FR_INLINE double try_join(const Annealer *a, int32_t x, int32_t y, const uint64_t *wanted,
                          const uint64_t *also_wanted, uint64_t *nodes, TableShape *shape) {
    const uint64_t *x_nodes = nodes_of(a, x), *y_nodes = nodes_of(a, y);
    int32_t union_width = 0;
    *shape = (TableShape){.links = a->shapes[x].links + a->shapes[y].links,
                          .crossings = a->shapes[x].crossings + a->shapes[y].crossings,
                          .inner_terminals =
                              a->shapes[x].inner_terminals + a->shapes[y].inner_terminals};
    for (int32_t i = 0; i < a->words; i++) {
        uint64_t all = x_nodes[i] | y_nodes[i], staying = all & (wanted[i] | also_wanted[i]);
        nodes[i] = staying;
        union_width += __builtin_popcountll(all);
        shape->width += __builtin_popcountll(staying);
        shape->frontier_terminals += __builtin_popcountll(staying & a->terminals[i]);
        shape->inner_terminals += __builtin_popcountll((all ^ staying) & a->terminals[i]);
    }
    estimate_states(a->estimates, shape);
    return join_work(a->estimates, &a->shapes[x], &a->shapes[y], shape, union_width, false);
}

/* Tries one random move at every join. A move is taken if it multiplies the work of its two joins
 * by no more than a factor drawn from `thresholds`. */
FR_INLINE void try_moves(Annealer *a, const double *thresholds, Random *random) {
    /* The slack lets cheap joins change freely, since they hardly affect the total. */
    double slack = 0.3 * a->total / a->leaves;
    for (int32_t outer = a->leaves; outer < 2 * a->leaves - 1; outer++) {
        uint32_t bits = next_random(random);
        Join *top = &a->joins[outer - a->leaves];
        int side = bits & 1, stays = bits >> 1 & 1;
        side ^= top->side[side] < a->leaves;
        int32_t inner = top->side[side], enters = top->side[!side];
        if (inner < a->leaves) continue;
        Join *low = &a->joins[inner - a->leaves];
        int32_t exits = low->side[!stays], union_width = 0;

        TableShape shape;
        uint64_t nodes[MAX_WORDS];
        const uint64_t *exit_nodes = nodes_of(a, exits);
        double inner_work =
            try_join(a, low->side[stays], enters, exit_nodes, nodes_of(a, outer), nodes, &shape);
        for (int32_t i = 0; i < a->words; i++)
            union_width += __builtin_popcountll(nodes[i] | exit_nodes[i]);
        double outer_work = join_work(a->estimates, &shape, &a->shapes[exits], &a->shapes[outer],
                                      union_width, false);
        double before = a->work[inner] + a->work[outer], after = inner_work + outer_work;
        if (after + slack > (before + slack) * thresholds[(bits >> 8) % THRESHOLDS]) continue;

        low->side[!stays] = enters;
        top->side[!side] = exits;
        for (int32_t i = 0; i < a->words; i++) nodes_of(a, inner)[i] = nodes[i];
        a->shapes[inner] = shape;
        a->work[inner] = inner_work;
        a->work[outer] = outer_work;
    }
}

/* Runs try_moves on a copy of the annealer with this many words. If that is a constant, the
 * compiler unrolls every loop over a set of nodes. */
FR_INLINE void try_moves_with_words(const Annealer *a, int32_t words, const double *thresholds,
                                    Random *random) {
    Annealer copy = *a;
    copy.words = words;
    try_moves(&copy, thresholds, random);
}

/* Tries one random move at every join, and updates the total. */
FR_DISPATCH static void anneal_once(Annealer *a, const double *thresholds, Random *random) {
    if (a->words == 1) try_moves_with_words(a, 1, thresholds, random);
    else if (a->words == 2) try_moves_with_words(a, 2, thresholds, random);
    else try_moves_with_words(a, a->words, thresholds, random);
    double total = 0;
    for (int32_t vertex = a->leaves; vertex < 2 * a->leaves - 1; vertex++) total += a->work[vertex];
    a->total = total;
}

static void add_node(uint64_t *set, int32_t node) { set[node / 64] |= (uint64_t)1 << node % 64; }

/* Computes every vertex's frontier. A pass up the tree collects the nodes below each vertex, and a
 * pass down keeps those that the rest of the tree also has. */
static void find_table_nodes(Run *run, Annealer *a, const ReducedGraph *graph, const Tree *tree) {
    int32_t *queue = FR_NEW(run, int32_t, 2 * a->leaves), count = 0;
    queue[count++] = tree->root;
    for (int32_t i = 0; i < count; i++)
        for (int side = 0; side < 2 && queue[i] >= a->leaves; side++)
            queue[count++] = a->joins[queue[i] - a->leaves].side[side];
    for (int32_t i = count - 1; i >= 0; i--) {
        uint64_t *nodes = nodes_of(a, queue[i]);
        for (int side = 0; side < 2; side++) {
            if (queue[i] < a->leaves) {
                add_node(nodes, graph->edges[queue[i]].ends[side]);
                continue;
            }
            const uint64_t *below = nodes_of(a, a->joins[queue[i] - a->leaves].side[side]);
            for (int32_t w = 0; w < a->words; w++) nodes[w] |= below[w];
        }
    }
    uint64_t *last = memset(nodes_of(a, tree->root), 0, (size_t)a->words * sizeof *last);
    for (int32_t v = 0; v < graph->node_count; v++) {
        if (v == tree->boundary_terminal || graph->roles[v] & NODE_BOUNDARY) add_node(last, v);
        if (graph->roles[v] & NODE_TERMINAL) add_node(a->terminals, v);
    }
    for (int32_t i = 0; i < count; i++) {
        if (queue[i] < a->leaves) continue;
        const Join *join = &a->joins[queue[i] - a->leaves];
        uint64_t *left = nodes_of(a, join->side[0]), *right = nodes_of(a, join->side[1]);
        for (int32_t w = 0; w < a->words; w++) {
            uint64_t wanted = nodes_of(a, queue[i])[w] | (left[w] & right[w]);
            left[w] &= wanted;
            right[w] &= wanted;
        }
    }
    fr_free(run, queue);
}

double fr_iteration_work(const ReducedGraph *graph) {
    int32_t words = (graph->node_count + 63) / 64;
    return words > MAX_WORDS ? INFINITY : graph->edge_count * (70.0 + 10 * words);
}

double fr_anneal(Run *run, const ReducedGraph *graph, Tree *tree, int32_t iterations,
                 double start_temperature, Random *random) {
    size_t vertices = 2 * (size_t)graph->edge_count - 1, join_bytes = vertices / 2 * sizeof(Join);
    uint64_t terminals[MAX_WORDS] = {0};
    Annealer a = {.estimates = &graph->estimates,
                  .terminals = terminals,
                  .leaves = graph->edge_count,
                  .words = (graph->node_count + 63) / 64};
    a.joins = memcpy(fr_allocate(run, join_bytes, 1), tree->joins, join_bytes);
    a.nodes = FR_ZEROED(run, uint64_t, vertices *(size_t)a.words);
    a.shapes = FR_NEW(run, TableShape, vertices);
    a.work = FR_NEW(run, double, vertices);
    float *work = FR_NEW(run, float, vertices);
    fr_measure_tree(run, graph, tree, a.shapes, work);
    for (size_t vertex = (size_t)a.leaves; vertex < vertices; vertex++)
        a.total += a.work[vertex] = work[vertex];
    tree->work = a.total;
    find_table_nodes(run, &a, graph, tree);

    /* A move that multiplies the cost by x is taken with probability x^(-1 / temperature). */
    double thresholds[LEVELS][THRESHOLDS];
    for (int k = 0; k < THRESHOLDS; k++) {
        double factor = pow((k + 0.5) / THRESHOLDS, -start_temperature / LEVELS), power = 1;
        for (int level = LEVELS - 1; level >= 0; level--, power *= factor)
            thresholds[level][k] = power + 1e-6;
    }
    for (int32_t i = 0; i < iterations; i++) {
        anneal_once(&a, thresholds[(int64_t)i * LEVELS / iterations], random);
        if (a.total < tree->work) {
            tree->work = a.total;
            memcpy(tree->joins, a.joins, join_bytes);
        }
        if (i % 16 == 15) fr_check_cancelled(run);
    }
    fr_measure_tree(run, graph, tree, a.shapes, work);
    fr_free(run, a.joins);
    fr_free(run, a.nodes);
    fr_free(run, a.shapes);
    fr_free(run, a.work);
    fr_free(run, work);
    return (iterations + 5) * fr_iteration_work(graph) + 6e3;
}
