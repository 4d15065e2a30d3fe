/* Declares the core's interface for the lightest cut between a terminal and those before it.
 *
 * As with fedrel.h, cffi reads this file without its preprocessor lines. A flow keeps its memory
 * from one question to the next, and each takes time only for the part of the network that it
 * searches.
 */
#ifndef FEDREL_MINIMAL_H
#define FEDREL_MINIMAL_H

#include <stdint.h>

typedef struct fr_flow fr_flow;

typedef struct {
    int32_t vertex_count, arc_count, terminal_count;
    const int32_t *tails, *heads;
    const int64_t *weights; /* each is below 2^50, or else -1 if the arc cannot be cut */
    const int32_t *terminals;
} fr_arcs;

/* Returns a flow in a copy of these arcs, or NULL if the system refuses the memory. */
fr_flow *fr_new_flow(const fr_arcs *arcs);
void fr_free_flow(fr_flow *flow);

/* Starts again with no flow, to cut the terminal at position `rank` from the earlier ones. */
void fr_start_flow(fr_flow *flow, int32_t rank);

/* Gives an arc another weight until the next start, or else for good. No flow may have been added.
 */
void fr_set_weight(fr_flow *flow, int32_t arc, int64_t weight, int32_t for_good);

/* Makes an arc part of the cut until the next start: its tail is on the earlier terminals' side,
 * and its head on the other. No flow may have been added. */
void fr_force_arc(fr_flow *flow, int32_t arc);

typedef enum {
    FR_FLOW_GOES_ON,  /* the call has done its share of work, and the next one continues */
    FR_FLOW_TOO_FAR,  /* a search met more than `most_vertices` */
    FR_FLOW_HAS_CUT,  /* the flow is a maximum */
    FR_FLOW_UNBOUNDED /* there is no such cut */
} fr_flow_status;

typedef struct {
    int64_t weight;      /* of the flow, so that no cut is lighter without its forced arcs */
    int32_t arc_count;   /* of the cut, if there is one */
    const int32_t *arcs; /* they last until the next call */
} fr_flow_result;

/* Adds flow along shortest paths. */
fr_flow_status fr_raise_flow(fr_flow *flow, int32_t most_vertices, fr_flow_result *result);

#endif
