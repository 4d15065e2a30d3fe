/* Tests planarity by the left-right criterion of de Fraysseix and Rosenstiehl.
 *
 * A depth-first search leaves a tree, and back edges that each return to an ancestor. The graph is
 * planar if every back edge can lie to the left or to the right of the tree, such that no two on
 * one side cross. A second search collects which ones must lie on different sides.
 */
#include "planarity.h"

#include <string.h>

enum { NONE = -1 };

typedef struct {
    int32_t height, parent; /* its depth in the tree, and the arc that leads to it */
    int32_t first, next;    /* of its arcs: the first, and the one that the search is at */
} Node;

/* Edge e has the arcs 2e and 2e + 1. Only the one that the first search follows is used again. */
typedef struct {
    int32_t to, next;
    int32_t low[2]; /* the two least heights to which it returns, itself or through its subtree */
    int32_t below;  /* the next back edge of its interval */
    int32_t bottom; /* the height of the stack when the second search took it */
} Arc;

/* Back edges that must lie on one side, from the one that returns highest to the lowest. */
typedef struct {
    int32_t high, low;
} Interval;

/* Two intervals that must lie on different sides. */
typedef struct {
    Interval side[2];
} Conflict;

typedef struct {
    Node *nodes;
    Arc *arcs;
    Conflict *stack;
    int32_t height;
} Test;

static const Interval EMPTY = {NONE, NONE};

static int32_t tail_of(const Test *t, int32_t arc) { return t->arcs[arc ^ 1].to; }

static void add_arc(Test *t, int32_t arc) {
    Node *tail = &t->nodes[tail_of(t, arc)];
    t->arcs[arc].next = tail->first;
    tail->first = tail->next = arc;
}

/* Passes the heights to which an arc returns on to the arc above it. */
static void pass_up(Test *t, int32_t arc) {
    const int32_t parent = t->nodes[tail_of(t, arc)].parent;
    for (int i = 0; i < 2 && parent != NONE; i++) {
        int32_t *low = t->arcs[parent].low, own = t->arcs[arc].low[i];
        if (own != low[0]) low[1] = FR_MIN(low[1], FR_MAX(low[0], own));
        low[0] = FR_MIN(low[0], own);
    }
}

/* Runs the first search from a root. */
static void orient(Test *t, int32_t v) {
    for (t->nodes[v].height = 0;;) {
        Node *node = &t->nodes[v];
        const int32_t arc = node->next;
        if (arc == NONE) {
            if (node->parent == NONE) return;
            pass_up(t, node->parent);
            v = tail_of(t, node->parent);
            continue;
        }
        Arc *own = &t->arcs[arc];
        node->next = own->next;
        if (t->arcs[arc ^ 1].low[0] != NONE) continue;
        own->low[0] = own->low[1] = node->height;
        Node *head = &t->nodes[own->to];
        if (head->height == NONE) {
            head->height = node->height + 1;
            head->parent = arc;
            v = own->to;
        } else {
            own->low[0] = head->height;
            pass_up(t, arc);
        }
    }
}

/* Keeps only the arcs that the first search followed, with each node's outermost first. */
static void sort_arcs(Run *run, Test *t, int32_t node_count, int32_t arc_count) {
    const size_t depths = 2 * (size_t)node_count;
    int32_t *first = memset(FR_NEW(run, int32_t, depths), NONE, depths * sizeof *first);
    for (int32_t arc = 0; arc < arc_count; arc++) {
        Arc *own = &t->arcs[arc];
        if (own->low[0] == NONE) continue;
        const int32_t depth = 2 * own->low[0] + (own->low[1] < t->nodes[tail_of(t, arc)].height);
        own->next = first[depth];
        first[depth] = arc;
    }
    for (int32_t v = 0; v < node_count; v++) t->nodes[v].first = NONE;
    for (size_t depth = depths; depth--;)
        for (int32_t arc = first[depth], next; arc != NONE; arc = next) {
            next = t->arcs[arc].next;
            add_arc(t, arc);
        }
    fr_free(run, first);
}

static void append(Test *t, Interval *interval, Interval lower) {
    if (lower.high == NONE) return;
    if (interval->high == NONE) interval->high = lower.high;
    else t->arcs[interval->low].below = lower.high;
    interval->low = lower.low;
}

static bool returns_above(const Test *t, Interval interval, int32_t height) {
    return interval.high != NONE && t->arcs[interval.high].low[0] > height;
}

/* Puts the back edges of an arc on one side, and those of its earlier siblings that they would
 * cross on the other. Returns false if that cannot be done. */
static bool constrain(Test *t, int32_t arc) {
    const Node *tail = &t->nodes[tail_of(t, arc)];
    const int32_t low = t->arcs[arc].low[0];
    if (low >= tail->height || arc == tail->first) return true;
    Conflict merged = {{EMPTY, EMPTY}};
    while (t->height > t->arcs[arc].bottom) {
        const Interval *side = t->stack[--t->height].side;
        if (side[0].high != NONE && side[1].high != NONE) return false;
        const Interval own = side[side[0].high == NONE];
        if (t->arcs[own.low].low[0] > t->arcs[tail->parent].low[0]) append(t, &merged.side[0], own);
    }
    for (; t->height; t->height--) {
        const Interval *side = t->stack[t->height - 1].side;
        const bool crosses[2] = {returns_above(t, side[0], low), returns_above(t, side[1], low)};
        if (crosses[0] && crosses[1]) return false;
        if (!crosses[0] && !crosses[1]) break;
        append(t, &merged.side[0], side[crosses[0]]);
        append(t, &merged.side[1], side[crosses[1]]);
    }
    if (merged.side[0].high != NONE || merged.side[1].high != NONE) t->stack[t->height++] = merged;
    return true;
}

/* Takes the back edges that end at a node off the stack. */
static void drop_back_edges(Test *t, int32_t v) {
    for (; t->height; t->height--) {
        Interval *side = t->stack[t->height - 1].side;
        for (int i = 0; i < 2; i++)
            while (side[i].high != NONE && t->arcs[side[i].high].to == v)
                side[i].high = t->arcs[side[i].high].below;
        if (side[0].high != NONE || side[1].high != NONE) return;
    }
}

/* Runs the second search from a root, and returns whether it finds sides for all back edges. */
static bool has_sides(Test *t, int32_t v) {
    for (;;) {
        Node *node = &t->nodes[v];
        int32_t arc = node->next;
        if (arc == NONE) {
            if ((arc = node->parent) == NONE) return true;
            drop_back_edges(t, v = tail_of(t, arc));
        } else {
            Arc *own = &t->arcs[arc];
            node->next = own->next;
            own->bottom = t->height;
            if (t->nodes[own->to].parent == arc) {
                v = own->to;
                continue;
            }
            t->stack[t->height++] = (Conflict){{{arc, arc}, EMPTY}};
        }
        if (!constrain(t, arc)) return false;
    }
}

bool fr_is_planar(Run *run, int32_t node_count, const EdgeEnds *edges, int32_t edge_count) {
    Test t = {0};
    t.nodes = memset(FR_NEW(run, Node, node_count), NONE, (size_t)node_count * sizeof(Node));
    t.arcs = FR_NEW(run, Arc, 2 * edge_count);
    t.stack = FR_NEW(run, Conflict, edge_count);
    for (int32_t arc = 0; arc < 2 * edge_count; arc++)
        t.arcs[arc] = (Arc){.to = edges[arc / 2].of[arc & 1], .low = {NONE, NONE}, .below = NONE};
    for (int32_t arc = 0; arc < 2 * edge_count; arc++) add_arc(&t, arc);
    for (int32_t v = 0; v < node_count; v++)
        if (t.nodes[v].height == NONE) orient(&t, v);
    sort_arcs(run, &t, node_count, 2 * edge_count);
    bool is_planar = true;
    for (int32_t v = 0; v < node_count && is_planar; v++)
        if (t.nodes[v].parent == NONE) is_planar = has_sides(&t, v);
    fr_free(run, t.nodes);
    fr_free(run, t.arcs);
    fr_free(run, t.stack);
    return is_planar;
}
