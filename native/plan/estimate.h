/* Estimates the size of a table and the work of a join. The constants are fitted to the kernel. */
#ifndef FEDREL_ESTIMATE_H
#define FEDREL_ESTIMATE_H

#include <math.h>

#include "../kernel/kernel.h"
#include "planner.h"

enum { WIDTHS = 32, LINK_COUNTS = 96, MARK_COUNTS = 8, SMALL_STEP_WORK = 500, WIDE_KEY_COST = 3 };

struct Sizes {
    /* Partitions of a frontier, by twice its width (so that halves can be looked up) and by
     * links. */
    float partitions[2 * WIDTHS][LINK_COUNTS];
    /* Ways to mark a partition, by its nodes that are not terminals and by inner terminals. */
    float markings[WIDTHS][MARK_COUNTS];
};

/* Returns the estimates for one kind of network. `splits` says whether large tables will be held in
 * split form. */
Estimates fr_estimates(Planarity planarity, bool splits);

/* Returns a low estimate of a table's states. It errs on that side because it can refuse a
 * problem. */
double fr_fewest_states(const TableShape *shape, bool nonplanar);

/* Estimates the states of a table of this shape, if its width were half of `half_width`. */
FR_INLINE double states_of(const Estimates *e, const TableShape *shape, int32_t half_width) {
    int32_t unmarked = FR_MIN(shape->width - shape->frontier_terminals, WIDTHS - 1);
    int32_t beyond = FR_MAX(half_width - (2 * WIDTHS - 1), 0);
    int32_t links = FR_MIN(shape->links, LINK_COUNTS - 1);
    float partitions = e->sizes->partitions[half_width - beyond][links];
    if (shape->crossings > 0) {
        /* Each crossing adds the partitions in which one pair of paths runs through it. */
        partitions *= 1 + shape->crossings * (float)(half_width * half_width) / 320;
        partitions = FR_MIN(partitions, e->most->partitions[half_width - beyond][links]);
    }
    return (double)partitions *
           e->sizes->markings[unmarked][FR_MIN(shape->inner_terminals, MARK_COUNTS - 1)] *
           (1 + beyond * beyond * beyond);
}

/* Sets a shape's states from its other fields. */
FR_INLINE void estimate_states(const Estimates *e, TableShape *shape) {
    shape->states = (float)states_of(e, shape, 2 * shape->width);
}

FR_INLINE bool may_be_split(const Estimates *e, double states) {
    return e->splits && states >= 4096;
}

/* Estimates the work of a join whose larger table is split. Its lines number about the square root
 * of its states. Crossings leave zeros in the matrices, and marks make those small and many. */
FR_INLINE double split_join_work(const Estimates *e, const TableShape *large,
                                 const TableShape *small, const TableShape *joined,
                                 int32_t shared) {
    /* Growth costs the first touch of its memory. It counts extra, to keep the peak low. */
    const double growth = 45 * FR_MAX(joined->states - large->states, 0.0);
    const double tangle = e->planarity == MEASURED ? FR_MIN(large->crossings, 1) : 1;
    const int32_t marks =
        large->frontier_terminals < large->width ? FR_MIN(large->inner_terminals, 5) : 0;
    /* Such tables stay listed for longer, since their lines cost more. */
    if (large->states < (tangle > 0 || marks > 1 ? 1e5 : small->links == 1 ? 16384 : 0))
        return INFINITY;
    const double cells = large->states * (1 + 1.8 * tangle + 0.7 * marks);
    const double lines =
        __builtin_sqrt(large->states) * (1 + tangle) * (1 + marks * (0.5 * marks + 2 * tangle));
    if (small->links == 1)
        return (2.6 * cells + 1000 * lines) * (large->width > joined->width ? 3 : 1) + growth;
    const double copies = (small->states > 8 ? 60 : 8) * cells + 30 * joined->states * (1 + tangle);
    return small->states * (0.4 * cells + 16 * shared * shared * lines) + copies + growth;
}

/* Estimates the work of joining `a` and `b` into `joined`. `union_width` counts the nodes that are
 * in either. With `has_wide_keys`, another join is known to be too wide for the narrow ones. */
FR_INLINE double join_work(const Estimates *e, const TableShape *a, const TableShape *b,
                           const TableShape *joined, int32_t union_width, bool has_wide_keys) {
    const TableShape *large = a->states >= b->states ? a : b, *small = large == a ? b : a;
    int32_t shared = a->width + b->width - union_width;
    double work, states = large->states;
    if (small->links == 1) {
        bool forgets =
            union_width > joined->width && (shared == 2 || union_width > joined->width + 1);
        double lookup = states > 1e5 ? 18 : 10; /* beyond the cache */
        work = SMALL_STEP_WORK + states * lookup * (forgets ? 2.5 : 1) +
               30 * FR_MAX(joined->states - states, 0.0);
    } else {
        /* Each level of kernel/groups.h shrinks the smaller table, more so if more is shared. */
        int32_t levels =
            (states > 24) + (states > 100) + (states > 400) + (states > 1600) + (states > 6400);
        levels = FR_MIN(levels, FR_MAX(shared - 1, 0));
        int32_t collapse = levels * (3 + FR_MAX(9 - 3 * (large->width - shared), 2)) / 8;
        double partners = states_of(e, small, 2 * small->width - collapse);
        double pair = joined->states > 3e4 ? 22 : 13; /* beyond the cache */
        work = 2 * SMALL_STEP_WORK + partners * (pair * states + 40 * FR_MIN(states, 30.0)) +
               40 * states + 18 * joined->states;
    }
    if (has_wide_keys || union_width > FR_NARROW_SLOTS) work *= WIDE_KEY_COST;
    if (!may_be_split(e, states)) return work;
    /* A wide join counts extra, which steers the search back to narrow keys where it can. */
    const double split_work = split_join_work(e, large, small, joined, shared) *
                              (union_width > FR_NARROW_SLOTS ? 1.4 : 1);
    return FR_MIN(work, split_work);
}

/* Returns the shape of an edge's table. An inner terminal gives it more states than a link has. */
FR_INLINE TableShape shape_of_edge(const ReducedGraph *graph, const Edge *edge) {
    TableShape shape = {
        .width = 2, .inner_terminals = edge->inner_terminals, .crossings = edge->crossings};
    for (int side = 0; side < 2; side++)
        shape.frontier_terminals += graph->roles[edge->ends[side]] & NODE_TERMINAL;
    shape.links = shape.inner_terminals && shape.frontier_terminals < 2 ? 2 : 1;
    estimate_states(&graph->estimates, &shape);
    return shape;
}

#endif
