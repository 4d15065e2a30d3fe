/* Declares the search for the probability that a network meets a condition on latency or bandwidth.
 *
 * build_extension.py hands this file to cffi after fedrel.h, so it holds plain declarations only.
 * docs/engine.md explains the algorithm.
 *
 * An element is a link, a node or a shared risk. Elements are numbered in that order, so node v is
 * element link_count + v, and risk r is element link_count + node_count + r.
 */
#ifndef FEDREL_CONDITIONS_H
#define FEDREL_CONDITIONS_H

#include "fedrel.h"

typedef enum {
    FR_SHORT_PATH, /* each pair of terminals has a path whose amounts sum to at most the limit */
    FR_LARGE_FLOW  /* a flow as large as the limit fits, with the amounts as capacities */
} fr_condition_kind;

/* Amounts are whole numbers, so that a sum that equals the limit is never rounded past it. None of
 * them, nor the limit, may be above 10 to this power. */
enum { FR_AMOUNT_DIGITS = 17 };

/* A condition on the terminals of an fr_problem, which must be two or more and distinct. A flow or
 * a directed network needs exactly two, unless `any_target` is set. */
typedef struct {
    fr_condition_kind kind;
    const int64_t *amounts; /* per link */
    int64_t limit;
    int32_t max_hops;   /* the most links on a short path, or 0 for any number */
    int32_t directed;   /* each link leads only from its source to its target */
    int32_t any_target; /* a path or a flow leads from the first terminal to any of the others */
} fr_condition;

/* Three probabilities that add up to 1, each summed in its own right. */
typedef struct {
    double met, broken;
    double open;     /* of the cases that may go either way */
    double rounding; /* a bound on the relative error of each of the three, apart from underflow */
    int32_t exact;   /* no case is open */
    int64_t cases;   /* how many were examined, each by a search for a path or a flow */
} fr_condition_bounds;

typedef struct {
    double probability; /* that all its elements are down */
    /* What is then left: the largest flow, or the least sum on a path within max_hops, for the
     * worst pair of terminals. It is -1 if there is no such path. */
    int64_t left;
    int32_t end; /* its elements end here in `elements`, and start where the last failure's end */
} fr_failure;

typedef struct {
    /* The caller provides both arrays, and says how many items each can hold. */
    fr_failure *failures;
    int32_t *elements;
    int32_t most_failures, most_elements;

    int32_t count;
    int32_t complete; /* there are no others */
} fr_failure_list;

/* Narrows `bounds` until they are exact or a poll cancels the run.
 *
 * It polls each time that it has updated `bounds`, as well as every 50 ms. They are valid during
 * every poll and after every status but FR_INVALID, and their sequence does not depend on the
 * number of threads. Of `result` it fills in only the figures about memory. For tests,
 * options->chunk_states sets how many open cases are stored. */
fr_status fr_bound_condition(const fr_problem *problem, const fr_condition *condition,
                             const fr_options *options, fr_condition_bounds *bounds,
                             fr_result *result);

/* Lists the minimal sets of elements whose failure breaks the condition, likeliest first, until
 * there are no more or an array is full. The list so far is valid after any status. */
fr_status fr_list_failures(const fr_problem *problem, const fr_condition *condition,
                           const fr_options *options, fr_failure_list *list, fr_result *result);

#endif
