/* Checks the lightest cuts that flows find, against every way to divide a small graph's vertices.
 */
#include "check.h"
#include "minimal/minimal.h"

enum { VERTICES = 22, FREE = 8, ARCS = 90 };

typedef struct {
    int32_t tails[ARCS], heads[ARCS], terminals[VERTICES], forced;
    int64_t weights[ARCS];
} Question;

/* Returns the least weight of the arcs from a side with the vertices below `rank` to one with that
 * vertex, or -1 if there is no such cut. */
static int64_t brute_force(const Question *q, int vertices, int rank) {
    int64_t least = -1;
    for (uint32_t far = 1u << rank; far < 1u << vertices; far += 2u << rank) {
        int64_t weight = 0;
        for (int arc = 0; arc < ARCS && weight >= 0; arc++) {
            const bool crosses = !(far >> q->tails[arc] & 1) && far >> q->heads[arc] & 1;
            if (arc == q->forced) weight = crosses ? weight : -1;
            else if (crosses) weight = q->weights[arc] < 0 ? -1 : weight + q->weights[arc];
        }
        if (weight >= 0 && (least < 0 || weight < least)) least = weight;
    }
    return least;
}

static void check_flow(fr_flow *flow, Question q, int vertices, int number) {
    const int rank = vertices - 1 - below(FREE - 1);
    fr_start_flow(flow, rank);
    for (int changes = below(4); changes; changes--) {
        const int arc = below(ARCS);
        fr_set_weight(flow, arc, q.weights[arc] = -below(2), false);
    }
    if ((q.forced = below(2) ? below(ARCS) : -1) >= 0) fr_force_arc(flow, q.forced);
    const int64_t least = brute_force(&q, vertices, rank);
    fr_flow_result result;
    fr_flow_status status = fr_raise_flow(flow, 3, &result);
    expect(least < 0 || result.weight <= least, "an unfinished flow is no bound", number);
    if (status != FR_FLOW_UNBOUNDED) status = fr_raise_flow(flow, INT32_MAX, &result);
    int64_t weight = 0;
    for (int i = 0; status == FR_FLOW_HAS_CUT && i < result.arc_count; i++)
        weight += q.weights[result.arcs[i]];
    expect(least < 0 ? status == FR_FLOW_UNBOUNDED
                     : status == FR_FLOW_HAS_CUT && weight == least && result.weight == least,
           "the cut is not the lightest", number);
}

int main(void) {
    for (int number = 0; number < 1000; number++) {
        Question q;
        const int vertices = number % 2 ? FREE : VERTICES;
        for (int v = 0; v < vertices; v++) q.terminals[v] = v;
        for (int arc = 0; arc < ARCS; arc++) {
            q.tails[arc] = below(vertices);
            q.heads[arc] = below(vertices);
            q.weights[arc] = below(30) ? (int64_t)(1 + below(1000)) << below(39) : -1;
        }
        fr_flow *flow = fr_new_flow(
            &(fr_arcs){vertices, ARCS, vertices, q.tails, q.heads, q.weights, q.terminals});
        for (int again = 0; again < 5; again++) check_flow(flow, q, vertices, number);
        fr_free_flow(flow);
    }
    return report("flow");
}
