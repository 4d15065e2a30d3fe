/* Finds a few edges without which a graph is planar, since the size of a table depends on them.
 *
 * Edges are added for as long as the graph stays planar, and the better of two orders counts. One
 * takes the edges on short cycles first, so that a long chord is left out, and not the many edges
 * that it crosses. The other takes the edges between busy nodes last, which finds short chords.
 */
#include <stdlib.h>
#include <string.h>

#include "planarity.h"
#include "planner.h"

/* The nanoseconds for each edge: of one test of planarity, and of putting it in an order. */
static const double TEST_WORK = 60, RANKING_WORK = 400;
/* A graph with fewer edges than this for each crossing is far from planar. */
enum { EDGES_FOR_A_CROSSING = 8 };
/* The search for a cycle stops after this many edges. */
enum { MOST_SEARCHED = 256 };

typedef struct {
    int32_t rank, edge;
} Ranked;

typedef struct {
    Run *run;
    ReducedGraph *graph;
    EdgeEnds *planar; /* the edges that are taken so far, with room for all */
    int32_t count;
    int32_t *left_out, left_out_count, most_left_out;
    double work_left;
} Subgraph;

/* Returns the length of the shortest cycle through an edge, or INT32_MAX if there is no short one.
 * `distances` are all 0, before and after. */
static int32_t cycle_through(const ReducedGraph *graph, int32_t edge, int32_t *distances) {
    const int32_t *ends = graph->edges[edge].ends;
    int32_t queue[MOST_SEARCHED + 1], count = 0, searched = 0;
    distances[queue[count++] = ends[0]] = 1;
    for (int32_t i = 0; i < count && !distances[ends[1]]; i++)
        for (int32_t k = graph->first[queue[i]];
             k < graph->first[queue[i] + 1] && searched++ < MOST_SEARCHED; k++) {
            const int32_t node = far_node(graph, graph->incident[k]);
            if (graph->incident[k] / 2 != edge && !distances[node])
                distances[queue[count++] = node] = distances[queue[i]] + 1;
        }
    const int32_t length = distances[ends[1]] ? distances[ends[1]] : INT32_MAX;
    while (count) distances[queue[--count]] = 0;
    return length;
}

static int lower_rank_first(const void *a, const void *b) {
    const Ranked *x = a, *y = b;
    return x->rank != y->rank ? (x->rank > y->rank) - (x->rank < y->rank) : x->edge - y->edge;
}

/* Takes all of these edges if the subgraph stays planar, and returns whether it does. */
static bool take_all(Subgraph *s, const Ranked *edges, int32_t count) {
    for (int32_t i = 0; i < count; i++)
        memcpy(&s->planar[s->count + i], s->graph->edges[edges[i].edge].ends, sizeof(EdgeEnds));
    s->work_left -= TEST_WORK * (s->count + count);
    fr_check_cancelled(s->run);
    if (!fr_is_planar(s->run, s->graph->node_count, s->planar, s->count + count)) return false;
    s->count += count;
    return true;
}

static bool is_given_up(const Subgraph *s) {
    return s->work_left < 0 || s->left_out_count > s->most_left_out;
}

/* Takes what it can of edges that do not all fit, by halves, and lists the others. */
static void take_some(Subgraph *s, const Ranked *edges, int32_t count) {
    if (count == 1) s->left_out[s->left_out_count++] = edges->edge;
    if (count == 1 || is_given_up(s)) return;
    const int32_t half = count / 2;
    const bool first_fits = take_all(s, edges, half);
    if (!first_fits) take_some(s, edges, half);
    if (first_fits || !take_all(s, edges + half, count - half))
        take_some(s, edges + half, count - half);
}

static int32_t degree_of(const ReducedGraph *graph, int32_t node) {
    return graph->first[node + 1] - graph->first[node];
}

/* Spreads each crossing over all the edges at its two ends. A table that has one of those nodes
 * gains states from it even before the crossing edge is in, since the node stays in the frontier.
 */
static void share_out_crossings(ReducedGraph *graph, const int32_t *crossing, int32_t count) {
    for (int32_t i = 0; i < graph->edge_count; i++) graph->edges[i].crossings = 0;
    for (int32_t i = 0; i < 2 * count; i++) {
        const int32_t node = graph->edges[crossing[i / 2]].ends[i % 2];
        for (int32_t k = graph->first[node]; k < graph->first[node + 1]; k++)
            graph->edges[graph->incident[k] / 2].crossings += 0.5f / (float)degree_of(graph, node);
    }
}

/* Tries one of the two orders, and marks the edges that it leaves out if they are the fewest yet.
 */
static void try_order(Subgraph *s, Ranked *edges, bool by_cycles) {
    ReducedGraph *graph = s->graph;
    const int32_t count = graph->edge_count;
    if ((s->work_left -= RANKING_WORK * count) < 0) return;
    int32_t *distances = FR_ZEROED(s->run, int32_t, graph->node_count);
    for (int32_t i = 0; i < count; i++) {
        const int32_t *ends = graph->edges[i].ends;
        edges[i] = (Ranked){by_cycles ? cycle_through(graph, i, distances)
                                      : degree_of(graph, ends[0]) + degree_of(graph, ends[1]),
                            i};
    }
    fr_free(s->run, distances);
    qsort(edges, (size_t)count, sizeof *edges, lower_rank_first);
    s->count = s->left_out_count = 0;
    take_some(s, edges, count);
    if (is_given_up(s)) return;
    share_out_crossings(graph, s->left_out, s->left_out_count);
    s->most_left_out = s->left_out_count - 1;
}

bool fr_has_no_crossing(Run *run, const ReducedGraph *graph) {
    /* By Euler's formula, a planar graph has fewer than three edges a node. */
    if (graph->edge_count >= 3 * graph->node_count) return false;
    EdgeEnds *edges = FR_NEW(run, EdgeEnds, graph->edge_count);
    for (int32_t i = 0; i < graph->edge_count; i++)
        memcpy(&edges[i], graph->edges[i].ends, sizeof *edges);
    const bool is_planar = fr_is_planar(run, graph->node_count, edges, graph->edge_count);
    fr_free(run, edges);
    return is_planar;
}

double fr_mark_crossings(Run *run, ReducedGraph *graph, double most_work) {
    const int32_t count = graph->edge_count, most = count / EDGES_FOR_A_CROSSING;
    if (count - 3 * graph->node_count > most) return 0;
    Subgraph s = {.run = run, .graph = graph, .most_left_out = most, .work_left = most_work};
    s.planar = FR_NEW(run, EdgeEnds, count);
    s.left_out = FR_NEW(run, int32_t, count);
    Ranked *edges = FR_NEW(run, Ranked, count);
    for (int order = 0; order < 2 && s.most_left_out > 0; order++) try_order(&s, edges, order == 0);
    fr_free(run, edges);
    fr_free(run, s.left_out);
    fr_free(run, s.planar);
    return s.most_left_out < most ? most_work - s.work_left : s.work_left - most_work;
}
