/* Tests whether a graph can be drawn with no crossing. */
#ifndef FEDREL_PLANARITY_H
#define FEDREL_PLANARITY_H

#include "../allocation.h"

typedef struct {
    int32_t of[2];
} EdgeEnds;

/* Returns whether the graph with these edges is planar, in linear time. It must have no loop, and
 * no two edges with the same ends. */
bool fr_is_planar(Run *run, int32_t node_count, const EdgeEnds *edges, int32_t edge_count);

#endif
