/* Frontier orders: one region grows from an end of the network, keeping its edge short. */
#include <math.h>

#include "core.h"

typedef struct {
    int32_t arrival;   /* from 1, when it joined the frontier */
    int32_t unreached; /* neighbours that have not */
    float luck;
} Node;

typedef struct {
    const Core *core;
    Node *nodes;
    int32_t frontier[HOPELESS_WIDTH], width, arrivals;
} Sweep;

static int32_t farthest_from(Run *run, const Core *core, int32_t start, int32_t *queue) {
    bool *seen = FR_ZEROED(run, bool, core->node_count);
    int32_t count = 0;
    seen[queue[count++] = start] = true;
    for (int32_t i = 0; i < count; i++)
        for (int32_t k = core->first[queue[i]]; k < core->first[queue[i] + 1]; k++) {
            int32_t node = far_node(core, core->incident[k]);
            if (!seen[node]) seen[queue[count++] = node] = true;
        }
    fr_free(run, seen);
    return queue[count - 1];
}

/* False if the frontier has no room. */
static bool reach(Sweep *s, int32_t node) {
    if (s->nodes[node].arrival) return true;
    if (s->width == HOPELESS_WIDTH) return false;
    s->nodes[node].arrival = ++s->arrivals;
    if (!(s->core->roles[node] & NODE_KEPT)) s->frontier[s->width++] = node;
    for (int32_t k = s->core->first[node]; k < s->core->first[node + 1]; k++)
        s->nodes[far_node(s->core, s->core->incident[k])].unreached--;
    return true;
}

/* Patience is what a node gains for each later arrival. Much of it gives breadth-first order. */
static int32_t take_best(Sweep *s, float patience) {
    int32_t best = 0;
    float least = INFINITY;
    for (int32_t i = 0; i < s->width; i++) {
        const Node *node = &s->nodes[s->frontier[i]];
        float waited = (float)(s->arrivals - node->arrival);
        float score =
            node->unreached ? (float)node->unreached + node->luck - patience * waited : -1e9f;
        if (score < least) least = score, best = i;
    }
    int32_t node = s->frontier[best];
    s->frontier[best] = s->frontier[--s->width];
    return node;
}

double fr_order_by_sweep(Run *run, const Core *core, int32_t away_from, float patience, float noise,
                         Random *random, int32_t *order) {
    int32_t count = core->node_count, done = 0, last = count, spare = 0;
    int32_t start = farthest_from(run, core, away_from, order);
    Sweep s = {.core = core, .nodes = FR_NEW(run, Node, count)};
    for (int32_t v = 0; v < count; v++) {
        s.nodes[v] =
            (Node){0, core->first[v + 1] - core->first[v], noise * random_fraction(random)};
        if (core->roles[v] & NODE_KEPT) order[--last] = v;
    }
    bool fits = reach(&s, start);
    while (fits && done < last) {
        while (!s.width) reach(&s, spare++); /* kept nodes can wall a region in */
        int32_t node = order[done++] = take_best(&s, patience);
        for (int32_t k = core->first[node]; k < core->first[node + 1]; k++)
            fits &= reach(&s, far_node(core, core->incident[k]));
    }
    fr_free(run, s.nodes);
    return fits ? 50.0 * core->piece_count + 80.0 * count : -1;
}
