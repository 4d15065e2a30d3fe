/* Declares the types and functions that the planner's files have in common.
 *
 * A plan is a binary tree with a link at each leaf. A frontier order is the tree that takes one
 * link at a time, and a tree decomposition gives a bushier one. The search runs on the reduced
 * graph, in which links in series and in parallel have been merged into one edge.
 *
 * Networks have nodes, and trees have vertices. Work is estimated time, in nanoseconds of a 2 GHz
 * processor.
 */
#ifndef FEDREL_PLANNER_H
#define FEDREL_PLANNER_H

#include "../blocks.h"

/* An order that gets wider than this is abandoned. */
enum { ABANDONED_WIDTH = 64 };

/* Planning takes about this fraction of the best plan's work, and at most this many nanoseconds. */
static const double PLANNING_FRACTION = 0.18, MAX_PLANNING = 3e9;

/* Returns how much work a search may spend in all, if its best plan so far takes `best_work`. */
static inline double planning_budget(double best_work) {
    return FR_MIN(PLANNING_FRACTION * best_work, MAX_PLANNING);
}

/* An inner vertex of a tree. In a tree with n leaves, vertices 0 to n - 1 are the leaves, and
 * vertex n + i has the two children in joins[i]. */
typedef struct {
    int32_t side[2];
} Join;

typedef struct {
    int32_t ends[2];
    int32_t vertex;          /* the root of the subtree that joins this edge's links */
    int32_t inner_terminals; /* terminals that were merged into it */
    float crossings;         /* its share of the crossings at its ends */
} Edge;

/* Whether a network is guessed to be nearly planar or far from that, or has its crossings marked.
 */
typedef enum { NEARLY_PLANAR, NONPLANAR, MEASURED } Planarity;

/* Lookup tables for the sizes of tables; see estimate.h. */
typedef struct Sizes Sizes;

typedef struct {
    Planarity planarity;
    const Sizes *sizes, *most; /* for this kind of network, and for any */
    bool splits;               /* large tables will be held in split form */
} Estimates;

typedef struct {
    Estimates estimates;
    int32_t node_count, edge_count;
    Edge *edges;
    uint8_t *roles;
    int32_t *block_node; /* each node's number in the block */
    /* Node v's edge ends are incident[k], for k from first[v] up to but not including first[v + 1].
     * An end is written as 2 * edge + side. */
    int32_t *first, *incident;
    Join *joins; /* the tree over the block's links, with room for the whole plan */
    int32_t join_count;
} ReducedGraph;

/* Returns the node at the other end of an edge. */
static inline int32_t far_node(const ReducedGraph *graph, int32_t end) {
    return graph->edges[end / 2].ends[!(end & 1)];
}

typedef struct {
    Join *joins; /* with the reduced graph's edges as leaves */
    int32_t root;
    int32_t boundary_terminal; /* the terminal that stays to the end; -1 if there is a boundary */
    int32_t width;
    float most_states; /* of any table that is joined */
    double work;
} Tree;

/* The features of a table from which its size is estimated. */
typedef struct {
    int32_t width, links;
    int32_t frontier_terminals;
    int32_t inner_terminals; /* terminals that have left the frontier */
    float crossings;
    float states;
} TableShape;

/* The state of a linear congruential generator. */
typedef uint64_t Random;

static inline uint32_t next_random(Random *random) {
    *random = *random * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)(*random >> 32);
}

static inline int32_t random_below(Random *random, int32_t limit) {
    return (int32_t)((uint64_t)next_random(random) * (uint64_t)limit >> 32);
}

static inline float random_fraction(Random *random) {
    return (float)next_random(random) * 0x1p-32f;
}

/* Builds a block's reduced graph, with the joins that merge its links into edges. With
 * `only_links`, a terminal is merged only between two others, so that every edge acts as a link. */
void fr_reduce_block(Run *run, const Block *block, bool only_links, ReducedGraph *graph);

/* Frees the arrays of a reduced graph. */
void fr_free_reduced_graph(Run *run, ReducedGraph *graph);

/* Returns a lower bound on the width of every plan, in linear time. The graph needs at least 256
 * nodes. The bound is high only for networks that are far from planar. */
int32_t fr_least_width(Run *run, const ReducedGraph *graph);

/* Returns whether a graph is planar. */
bool fr_has_no_crossing(Run *run, const ReducedGraph *graph);

/* Marks the edges that cross, in a graph that is not planar. Returns the work that this took,
 * negated if none is marked because they are many, or because finding them takes more than
 * `most_work`. */
double fr_mark_crossings(Run *run, ReducedGraph *graph, double most_work);

/* Writes all nodes to `order` by least degree, or by least fill, with the boundary last. Returns
 * the work that this took, negated if the order got wider than `most_width`.
 *
 * Each node's score gets a random term of up to `noise`. If that is zero, ties go by node number,
 * which keeps neighbours near each other in memory.
 */
double fr_elimination_order(Run *run, const ReducedGraph *graph, bool by_fill, float noise,
                            int32_t most_width, Random *random, int32_t *order);

/* The settings of one frontier order. */
typedef struct {
    int32_t start;
    float wait_weight; /* the larger, the closer the order is to breadth-first */
    float noise;       /* each node's score gets a random term of up to this */
    /* For each edge end, the number of one-way arcs that leave it. NULL for an undirected network,
     * which has no use for the fields below. */
    const int32_t *one_way_arcs;
    float predecessor_weight; /* the larger, the closer the order is to a topological one */
    bool takes_edges_late;    /* an edge is taken with its later end, and not its earlier one */
} FrontierRule;

/* Writes all nodes to `order` by growing one region from rule->start, with the boundary last.
 * Returns the work that this took, or a negative number if the order got too wide. */
double fr_frontier_order(Run *run, const ReducedGraph *graph, const FrontierRule *rule,
                         Random *random, int32_t *order);

/* Returns a node that is the most edges away from `start`. `queue` needs room for every node. */
int32_t fr_farthest_from(Run *run, const ReducedGraph *graph, int32_t start, int32_t *queue);

/* Builds the tree that eliminates the nodes in `order`, by bucket elimination. Sets the tree's
 * joins and root. */
void fr_tree_from_order(Run *run, const ReducedGraph *graph, const int32_t *order, Tree *tree);

/* Reroots a tree so that an edge of its boundary terminal is joined last, which spares the other
 * tables from carrying that terminal. Returns false if it was so already. */
bool fr_root_at_terminal(Run *run, const ReducedGraph *graph, Tree *tree);

/* Estimates a tree's width and work. Also writes each vertex's shape to `shapes`, and each join's
 * work to `work`. */
void fr_measure_tree(Run *run, const ReducedGraph *graph, Tree *tree, TableShape *shapes,
                     float *work);

/* Measures a tree as fr_measure_tree does, but stops once it is known to take more than `most_work`
 * and to have a width of at least `enough_width`. Returns the fraction of the edges that it
 * reached.
 */
double fr_measure_tree_within(Run *run, const ReducedGraph *graph, Tree *tree, TableShape *shapes,
                              float *work, double most_work, int32_t enough_width);

/* Improves a tree by simulated annealing, and leaves the cheapest that it saw in `tree`. Each
 * iteration tries one move at every join. Returns the work that this took. */
double fr_anneal(Run *run, const ReducedGraph *graph, Tree *tree, int32_t iterations,
                 double start_temperature, Random *random);

/* Returns the work of one annealing iteration, or infinity if the graph is too large to anneal. */
double fr_iteration_work(const ReducedGraph *graph);

/* Searches for a tree, as fr_plan_block describes, and stores it in block->plan. A tree of more
 * than `rival_work`, or than the time limit allows, will not be run. So the search spends less on
 * it. */
void fr_plan_tree(Run *run, Block *block, const ReducedGraph *graph, double passes,
                  double rival_work);

/* Writes a tree as the plan's steps, in postorder. The larger subtree goes first, so that few
 * tables are on the stack at any time. */
void fr_write_steps(Run *run, Plan *plan, const Join *joins, int32_t leaves, int32_t root,
                    const float *work);

#endif
