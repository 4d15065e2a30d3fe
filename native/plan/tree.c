/* Builds a tree from an order of nodes, reroots it at a terminal, and estimates its work. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "estimate.h"

enum { NONE = -1 };

/* Eliminated nodes that are adjacent form a region, whose edges are joined in one subtree. */
typedef struct {
    int32_t region;       /* union-find parent; NONE until eliminated */
    int32_t vertex, size; /* of the region's subtree: its root, and its number of leaves */
    int32_t seen_by;      /* the last eliminated neighbour */
} Node;

typedef struct {
    int32_t size, vertex;
} Subtree;

static int32_t region_of(Node *nodes, int32_t v) {
    while (nodes[v].region != v) v = nodes[v].region = nodes[nodes[v].region].region;
    return v;
}

static int smaller_first(const void *a, const void *b) {
    const Subtree *x = a, *y = b;
    return x->size != y->size ? x->size - y->size : x->vertex - y->vertex;
}

/* Joins a subtree to that of the region whose representative is `node`. */
static void join_to_region(const ReducedGraph *graph, Tree *tree, int32_t *join_count, Node *node,
                           Subtree subtree) {
    if (node->size) {
        tree->joins[*join_count] = (Join){{node->vertex, subtree.vertex}};
        subtree.vertex = graph->edge_count + (*join_count)++;
    }
    tree->root = node->vertex = subtree.vertex;
    node->size += subtree.size;
}

/* Each node in turn joins the subtrees of the regions next to it, smallest first, and then its
 * remaining edges. */
void fr_tree_from_order(Run *run, const ReducedGraph *graph, const int32_t *order, Tree *tree) {
    Node *nodes = FR_NEW(run, Node, graph->node_count);
    Subtree *subtrees = FR_NEW(run, Subtree, graph->node_count);
    for (int32_t v = 0; v < graph->node_count; v++) nodes[v] = (Node){NONE, NONE, 0, NONE};
    int32_t join_count = 0;
    for (int32_t i = 0; i < graph->node_count; i++) {
        int32_t v = order[i], subtree_count = 0;
        const int32_t *first = graph->incident + graph->first[v];
        const int32_t *last = graph->incident + graph->first[v + 1];
        assert(nodes[v].region == NONE); /* no node is in the order twice */
        nodes[v].region = v;
        for (const int32_t *end = first; end < last; end++) {
            if (nodes[far_node(graph, *end)].region == NONE) continue;
            Node *region = &nodes[region_of(nodes, far_node(graph, *end))];
            if (region != &nodes[v])
                subtrees[subtree_count++] = (Subtree){region->size, region->vertex};
            region->region = v;
        }
        if (subtree_count > 2)
            qsort(subtrees, (size_t)subtree_count, sizeof *subtrees, smaller_first);
        for (int32_t k = 0; k < subtree_count; k++)
            join_to_region(graph, tree, &join_count, &nodes[v], subtrees[k]);

        /* Edges that bring in a new node go last, so that the last of them can reuse v's slot. */
        for (int pass = 0; pass < 2; pass++)
            for (const int32_t *end = first; end < last; end++) {
                Node *other = &nodes[far_node(graph, *end)];
                if (other->region != NONE || other->seen_by == v) continue;
                if (!pass && (other->seen_by == NONE || region_of(nodes, other->seen_by) != v))
                    continue;
                other->seen_by = v;
                join_to_region(graph, tree, &join_count, &nodes[v], (Subtree){1, *end / 2});
            }
    }
    assert(join_count == graph->edge_count - 1);
    fr_free(run, nodes);
    fr_free(run, subtrees);
}

bool fr_root_at_terminal(Run *run, const ReducedGraph *graph, Tree *tree) {
    int32_t leaves = graph->edge_count, leaf = NONE, count = 0;
    int32_t *parent = FR_NEW(run, int32_t, 2 * leaves), *queue = FR_NEW(run, int32_t, 2 * leaves);
    queue[count++] = tree->root;
    for (int32_t i = 0; leaf == NONE; i++) {
        int32_t vertex = queue[i];
        for (int side = 0; side < 2; side++) {
            if (vertex >= leaves)
                parent[queue[count++] = tree->joins[vertex - leaves].side[side]] = vertex;
            else if (graph->edges[vertex].ends[side] == tree->boundary_terminal) leaf = vertex;
        }
    }
    bool changes = parent[leaf] != tree->root;
    if (changes) {
        /* Each join on the path to the root swaps the child on that path for its parent. */
        int32_t below = leaf, root = tree->root;
        for (int32_t vertex = parent[leaf]; vertex != root;) {
            Join *join = &tree->joins[vertex - leaves], *top = &tree->joins[root - leaves];
            int32_t above = parent[vertex];
            join->side[join->side[1] == below] =
                above == root ? top->side[top->side[0] == vertex] : above;
            below = vertex;
            vertex = above;
        }
        tree->joins[root - leaves] = (Join){{parent[leaf], leaf}};
    }
    fr_free(run, parent);
    fr_free(run, queue);
    return changes;
}

/* A join on the path from the root to the current leaf. */
typedef struct {
    int32_t vertex, next_side, first_leaf;
    /* The nodes that both children have, and those that leave the frontier here. Index 0 counts
     * them all, and index 1 the terminals. */
    int32_t shared[2], closed[2];
} Frame;

typedef struct {
    int32_t first_leaf, last_leaf, seen; /* of the leaves so far whose edge ends at the node */
} NodeLeaves;

/* Returns the lowest join on the path that is also above an earlier leaf, by binary search. */
static Frame *common_ancestor(Frame *path, int32_t depth, int32_t leaf) {
    if (path[depth - 1].first_leaf <= leaf) return &path[depth - 1]; /* as in a frontier order */
    int32_t low = 0;
    for (int32_t span = depth; span > 1; span -= span / 2)
        low += path[low + span / 2].first_leaf <= leaf ? span / 2 : 0;
    return &path[low];
}

/* Computes a join's shape and work from its children's shapes, and adds them to the tree's. Returns
 * how much more work it would be if another join needed wide keys. */
static double measure_join(const Estimates *e, Tree *tree, const Frame *frame, const Join *join,
                           TableShape *shapes, float *work) {
    const TableShape *a = &shapes[join->side[0]], *b = &shapes[join->side[1]];
    int32_t union_width = a->width + b->width - frame->shared[0];
    TableShape *shape = &shapes[frame->vertex];
    shape->width = union_width - frame->closed[0];
    shape->links = a->links + b->links;
    shape->crossings = a->crossings + b->crossings;
    shape->frontier_terminals =
        a->frontier_terminals + b->frontier_terminals - frame->shared[1] - frame->closed[1];
    shape->inner_terminals = a->inner_terminals + b->inner_terminals + frame->closed[1];
    assert(shape->frontier_terminals >= 0 && shape->frontier_terminals <= shape->width);
    estimate_states(e, shape);
    double cost = join_work(e, a, b, shape, union_width, false);
    work[frame->vertex] = (float)FR_MIN(cost, 1e30);
    tree->work += cost;
    tree->width = FR_MAX(tree->width, union_width);
    const float larger = FR_MAX(a->states, b->states);
    tree->most_states = FR_MAX(tree->most_states, larger);
    if (union_width > FR_NARROW_SLOTS) return 0;
    if (!may_be_split(e, larger)) return WIDE_KEY_COST * cost - cost;
    return join_work(e, a, b, shape, union_width, true) - cost;
}

/* One depth-first walk finds every width, with no sets of nodes. A node is shared at the common
 * ancestor of each two successive leaves that have it, and leaves at the common ancestor of them
 * all. */
double fr_measure_tree_within(Run *run, const ReducedGraph *graph, Tree *tree, TableShape *shapes,
                              float *work, double most_work, int32_t enough_width) {
    int32_t leaves = graph->edge_count, depth = 0, leaf = 0;
    Frame *path = FR_NEW(run, Frame, leaves);
    NodeLeaves *leaves_of = FR_ZEROED(run, NodeLeaves, graph->node_count);
    double wide_extra = 0;
    tree->work = tree->width = 0;
    tree->most_states = 0;
    path[depth++] = (Frame){.vertex = tree->root};
    while (depth) {
        Frame *frame = &path[depth - 1];
        const Join *join = &tree->joins[frame->vertex - leaves];
        if (frame->next_side == 2) {
            wide_extra += measure_join(&graph->estimates, tree, frame, join, shapes, work);
            if (tree->work > most_work && tree->width >= enough_width) break;
            depth--;
            continue;
        }
        int32_t vertex = join->side[frame->next_side++];
        if (vertex >= leaves) {
            path[depth++] = (Frame){.vertex = vertex, .first_leaf = leaf};
            continue;
        }
        shapes[vertex] = shape_of_edge(graph, &graph->edges[vertex]);
        for (int side = 0; side < 2; side++) {
            int32_t v = graph->edges[vertex].ends[side], terminal = graph->roles[v] & NODE_TERMINAL;
            NodeLeaves *seen_at = &leaves_of[v];
            if (seen_at->seen++) {
                Frame *ancestor = common_ancestor(path, depth, seen_at->last_leaf);
                ancestor->shared[0]++;
                ancestor->shared[1] += terminal;
            } else {
                seen_at->first_leaf = leaf;
            }
            seen_at->last_leaf = leaf;
            bool stays = v == tree->boundary_terminal || graph->roles[v] & NODE_BOUNDARY;
            if (!stays && seen_at->seen == graph->first[v + 1] - graph->first[v]) {
                Frame *closing = common_ancestor(path, depth, seen_at->first_leaf);
                closing->closed[0]++;
                closing->closed[1] += terminal;
            }
        }
        leaf++;
    }
    assert(depth || leaf == leaves);
    if (tree->width > FR_NARROW_SLOTS) tree->work += wide_extra;
    fr_free(run, path);
    fr_free(run, leaves_of);
    return (double)leaf / leaves;
}

void fr_measure_tree(Run *run, const ReducedGraph *graph, Tree *tree, TableShape *shapes,
                     float *work) {
    fr_measure_tree_within(run, graph, tree, shapes, work, INFINITY, 0);
}
