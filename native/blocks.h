/* Splits a network into blocks (biconnected components), which fail independently of each other. */
#ifndef FEDREL_BLOCKS_H
#define FEDREL_BLOCKS_H

#include "allocation.h"

/* The bits of a node's role. */
enum { NODE_TERMINAL = 1, NODE_BOUNDARY = 2 };

/* A dummy link never works. It is added to force the boundary nodes, or the links of one shared
 * risk, into a single block. */
enum { DUMMY_FOR_BOUNDARY = -1, DUMMY_FOR_RISK = -2 };

typedef struct {
    int32_t a, b;
    int32_t original; /* the caller's link number, or a negative DUMMY_ value */
    double up, down;
} Link;

/* A plan's steps are a program for a stack machine. A link number pushes that link's table, and
 * STEP_JOIN replaces the top two tables with their join. */
enum { STEP_JOIN = -1 };
/* The larger subtree always goes first, so the stack's height is logarithmic in the links. */
enum { MAX_PENDING_TABLES = 64 };

typedef struct {
    int32_t *steps;
    float *work; /* estimated nanoseconds for each step */
    int32_t step_count;
    int32_t width;
    bool gave_up;  /* the width is only a lower bound, and there are no steps */
    bool is_dense; /* there are no steps, since dense/ solves the block; the width is its nodes */
    bool splits;   /* it counts on large tables being held in split form */
    double total_work;
    double least_bytes; /* a low estimate of the memory needed */
} Plan;

/* A block, with its own node numbers. Node 0 is its top: the node nearest to the root of the
 * block tree, which is the first boundary node or else the first terminal. */
typedef struct {
    int32_t node_count, link_count;
    Link *links;
    int32_t *original; /* the caller's node numbers */
    uint8_t *roles;
    bool joins_terminals; /* if not, it matters only to the clients in and below it */
    bool is_wanted;       /* it has to be solved */
    bool has_boundary;
    /* These are set by fr_find_failure_variables. */
    bool has_variables;
    const fr_problem *problem;
    const int32_t *degrees, *risk_sizes; /* how many links each node, and each risk, has */
    Plan plan;
    double reliability, unreliability;
} Block;

typedef struct {
    Block *blocks; /* each comes after all the blocks below it */
    int32_t count;
    int32_t *merged_into; /* per node: the node that it was contracted into */
    bool is_disconnected; /* some terminal can never be reached */
    /* The probability that the terminals and the cut nodes between them all work, and its
     * complement. */
    double nodes_up, nodes_down;
    int32_t *needed_nodes; /* those of them that can fail */
    int32_t needed_count;
} BlockTree;

/* Returns whether a node, by the caller's number, can fail. */
static inline bool fr_can_fail(const fr_problem *problem, int32_t node) {
    return problem->node_down && problem->node_down[node] != 0;
}

/* Returns whether a link, by the caller's number, has a shared risk. A dummy link has none. */
static inline bool fr_has_risk(const fr_problem *problem, int32_t link) {
    return problem->risk_count && link >= 0 &&
           problem->first_risk[link] < problem->first_risk[link + 1];
}

/* Loops over a link's shared risks. `risk` points to each one's number in turn. */
#define FOR_RISKS(risk, problem, link)                                                             \
    for (const int32_t *risk = fr_has_risk(problem, link)                                          \
                                   ? (problem)->link_risks + (problem)->first_risk[link]           \
                                   : NULL;                                                         \
         risk && risk < (problem)->link_risks + (problem)->first_risk[(link) + 1]; risk++)

/* Returns whether `result` asks for anything that takes a backward pass. */
static inline bool fr_needs_backward_pass(const fr_result *result) {
    return result->client_unreliability || result->link_importance || result->node_importance ||
           result->risk_importance;
}

/* Returns whether a problem's numbers are in range, and suit the outputs that `result` asks for. */
bool fr_is_valid(const fr_problem *problem, const fr_result *result);

/* Returns whether a problem is valid, and is one that fr_solve_directed can take. */
bool fr_is_valid_directed(const fr_problem *problem);

/* Returns the blocks that the root can reach, for a valid problem.
 *
 * Links that never fail are first contracted and those that never work are dropped, unless
 * `keep_certain` is set, as a backward pass and variants need. With `for_clients` every block is
 * wanted, and otherwise only those that join terminals.
 */
BlockTree fr_split_into_blocks(Run *run, const fr_problem *problem, bool keep_certain,
                               bool for_clients);

#endif
