/* Estimates of a table's size and of a join's time. Only their ratios steer the planner. */
#ifndef FEDREL_ESTIMATE_H
#define FEDREL_ESTIMATE_H

#include "core.h"

enum { WIDTHS = 32, LINK_COUNTS = 96, MARK_COUNTS = 8 };

/* Filled by fr_prepare_estimates. Widths count in halves in the first. */
extern float fr_partition_counts[2 * WIDTHS][LINK_COUNTS];
extern float fr_marking_counts[WIDTHS][MARK_COUNTS];

void fr_prepare_estimates(void);
/* What a table has if the network is planar and the marks are kind: a refusal rests on it. */
double fr_fewest_states(const Shape *shape);

FR_INLINE double states_of(const Shape *shape, int32_t half_width) {
    int32_t unmarked = FR_MIN(shape->width - shape->exposed, WIDTHS - 1);
    int32_t beyond = FR_MAX(half_width - (2 * WIDTHS - 1), 0);
    double partitions = fr_partition_counts[half_width - beyond][FR_MIN(shape->links, LINK_COUNTS - 1)];
    return partitions * fr_marking_counts[unmarked][FR_MIN(shape->hidden, MARK_COUNTS - 1)] *
           (1 + beyond * beyond * beyond);
}

FR_INLINE void estimate_states(Shape *shape) { shape->states = states_of(shape, 2 * shape->width); }

/* In nanoseconds. `united` counts the nodes of both tables. */
FR_INLINE double join_work(const Shape *a, const Shape *b, const Shape *joined, int32_t united) {
    const Shape *large = a->states >= b->states ? a : b, *small = large == a ? b : a;
    int32_t shared = a->width + b->width - united;
    double work;
    if (small->links == 1) {
        bool forgets = united > joined->width && (shared == 2 || united > joined->width + 1);
        work = 200 + large->states * (forgets ? 16 : 8) + joined->states;
    } else {
        /* A group's shared nodes fall in fewer blocks, so the smaller table acts as a narrower one. */
        int32_t collapse = large->states > 200 ? FR_MAX(FR_MIN(shared, 7) - 1, 0) * 2 / 3 : 0;
        double partners = states_of(small, 2 * small->width - collapse);
        work = 400 + partners * (30 + 7 * large->states) + 8 * (large->states + joined->states);
    }
    return united > 15 ? 3 * work : work; /* wide keys */
}

FR_INLINE Shape shape_of_piece(const Core *core, const Piece *piece) {
    Shape shape = {.width = 2, .hidden = piece->hidden};
    for (int side = 0; side < 2; side++) shape.exposed += core->roles[piece->ends[side]] & NODE_TERMINAL;
    shape.links = shape.hidden && shape.exposed < 2 ? 2 : 1;
    estimate_states(&shape);
    return shape;
}

#endif
