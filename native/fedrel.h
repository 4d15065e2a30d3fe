/* Declares the core's interface for the exact reliability of one network. conditions/ has its own.
 *
 * build_extension.py hands this file to cffi without its preprocessor lines, so it holds plain
 * declarations only. Calls share no state and may run at the same time. docs/engine.md explains the
 * algorithms and their words.
 */
#ifndef FEDREL_H
#define FEDREL_H

#include <stddef.h>
#include <stdint.h>

typedef enum {
    FR_OK,
    FR_INVALID,       /* a node number or a probability is out of range */
    FR_TOO_WIDE,      /* refused after planning, before any table was built */
    FR_OUT_OF_MEMORY, /* the memory limit was reached, or the system refused memory */
    FR_CANCELLED
} fr_status;

typedef enum { FR_PLAN_AUTO, FR_PLAN_FRONTIER, FR_PLAN_TREE } fr_plan_kind;

/* A state of the boundary has one byte for each boundary node. The byte is the position of the
 * first boundary node in the same component, plus FR_MARKED if that component holds a terminal. */
enum { FR_MARKED = 128 };

/* The most nodes that one table can have. */
enum { FR_MAX_WIDTH = 25, FR_MAX_DIRECTED_WIDTH = 31 };

typedef struct {
    int32_t node_count;
    int32_t link_count;
    const int32_t *sources;
    const int32_t *targets;
    const double *up;   /* availabilities */
    const double *down; /* 1 - up, given separately so that a tiny value keeps its digits */
    int32_t terminal_count;
    const int32_t *terminals;
    /* The boundary has no nodes, or two or more distinct ones. With a boundary, success means that
     * every terminal reaches some boundary node, and the result says how those nodes are
     * connected. */
    int32_t boundary_count;
    const int32_t *boundary;
    /* Each query is a state of the boundary that says how the outside connects and marks it. */
    int64_t query_count;
    const uint8_t *queries;
    /* Availabilities of the nodes, or NULL if none can fail. A boundary node must not fail. */
    const double *node_up;
    const double *node_down;
    /* Shared risks. Link i works only if link_risks[k] does, for every k from first_risk[i] up to
     * but not including first_risk[i + 1]. A link lists no risk twice. */
    int32_t risk_count;
    const double *risk_up;
    const double *risk_down;
    const int32_t *first_risk;
    const int32_t *link_risks;
    /* A variant is another set of link_count availabilities. All are solved with one plan. */
    int32_t variant_count;
    const double *variant_up;
    const double *variant_down;
} fr_problem;

typedef struct {
    size_t memory_limit;   /* bytes */
    double most_seconds;   /* a plan that is estimated to take longer is refused; 0 for a day */
    int32_t measures_pace; /* an estimate near that limit or beyond it is for this machine */
    int32_t threads;
    fr_plan_kind plan;
    /* Called on the caller's thread about every 50 ms with the fraction done. Nonzero cancels. */
    int (*poll)(void *argument, double done);
    void *poll_argument;
    /* The rest are for tests, and zero otherwise. They make small inputs run the code for large
     * ones, or make an allocation fail. */
    int32_t force_wide_keys, force_dense;
    size_t chunk_states;
    size_t segment_bytes;
    int64_t failing_allocation; /* counted from 1 */
} fr_options;

typedef struct {
    /* The caller sets these to arrays to ask for them, or to NULL. The first four take a backward
     * pass, and need a problem without a boundary. */
    double *client_unreliability; /* per node: it and the terminals are not all connected */
    double *link_importance;      /* per link: Birnbaum importance */
    double *node_importance;      /* per node: the same, or 0 if the node cannot fail */
    double *risk_importance;      /* per shared risk: the same */
    double *query_unreliability;  /* per query: the marked components are not all connected */
    double *variant_results;      /* per variant: its reliability, then its unreliability */

    double reliability;
    double unreliability;
    /* The states of the boundary, if there is one and no query. fr_release frees them. */
    int64_t state_count;
    uint8_t *states;
    double *state_probability;

    int32_t width;                /* the most nodes in one table */
    int32_t width_is_lower_bound; /* planning gave up before it found a whole plan */
    int32_t is_dense; /* the last block that was planned needs no table, and may be wider */
    int64_t largest_table;
    size_t peak_bytes;
    int64_t allocations;
    int32_t memory_refused; /* the system refused memory that the limit allowed */
    double estimated_seconds;
    double planning_seconds;
} fr_result;

/* Computes the probability that the terminals of an undirected network are connected, and whatever
 * else `result` asks for. On FR_TOO_WIDE, `result` still has the width and the estimated time. */
fr_status fr_solve(const fr_problem *problem, const fr_options *options, fr_result *result);

/* Computes the probability that the first terminal reaches the second, where each link is an arc
 * from its source to its target. There must be exactly two terminals, distinct and unable to fail,
 * and no boundary or variants. FR_TOO_WIDE is as for fr_solve. */
fr_status fr_solve_directed(const fr_problem *problem, const fr_options *options,
                            fr_result *result);

/* Frees the states in a result. It is safe after any status, and more than once. */
void fr_release(fr_result *result);

#endif
