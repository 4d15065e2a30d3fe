/* Builds a tree from an order of nodes, turns it toward a terminal, and measures it. */
#include <stdlib.h>
#include <string.h>

#include "estimate.h"

enum { NONE = -1 };

/* Eliminated nodes that touch form a region, which has one table. */
typedef struct {
    int32_t region; /* union-find parent; NONE until eliminated */
    int32_t vertex, size;
    int32_t seen_by; /* the last eliminated neighbour */
} Node;

typedef struct {
    int32_t size, vertex;
} Part;

static int32_t region_of(Node *nodes, int32_t v) {
    while (nodes[v].region != v) v = nodes[v].region = nodes[nodes[v].region].region;
    return v;
}

static int smaller_first(const void *a, const void *b) {
    const Part *x = a, *y = b;
    return x->size != y->size ? x->size - y->size : x->vertex - y->vertex;
}

static void absorb(const Core *core, Tree *tree, int32_t *fork_count, Node *node, Part part) {
    if (node->size) {
        tree->forks[*fork_count] = (Fork){{node->vertex, part.vertex}};
        part.vertex = core->piece_count + (*fork_count)++;
    }
    tree->root = node->vertex = part.vertex;
    node->size += part.size;
}

/* Bucket elimination: a node joins the tables that hold it, and then its remaining pieces. */
void fr_tree_from_order(Run *run, const Core *core, const int32_t *order, Tree *tree) {
    Node *nodes = FR_NEW(run, Node, core->node_count);
    Part *parts = FR_NEW(run, Part, core->node_count);
    for (int32_t v = 0; v < core->node_count; v++) nodes[v] = (Node){NONE, NONE, 0, NONE};
    int32_t fork_count = 0;
    for (int32_t i = 0; i < core->node_count; i++) {
        int32_t v = order[i], part_count = 0;
        const int32_t *first = core->incident + core->first[v];
        const int32_t *last = core->incident + core->first[v + 1];
        nodes[v].region = v;
        for (const int32_t *end = first; end < last; end++) {
            if (nodes[far_node(core, *end)].region == NONE) continue;
            Node *region = &nodes[region_of(nodes, far_node(core, *end))];
            if (region != &nodes[v]) parts[part_count++] = (Part){region->size, region->vertex};
            region->region = v;
        }
        if (part_count > 2) qsort(parts, (size_t)part_count, sizeof *parts, smaller_first);
        for (int32_t k = 0; k < part_count; k++)
            absorb(core, tree, &fork_count, &nodes[v], parts[k]);

        /* Pieces that bring in a new node go last, so the last of them takes over v's slot. */
        for (int pass = 0; pass < 2; pass++)
            for (const int32_t *end = first; end < last; end++) {
                Node *other = &nodes[far_node(core, *end)];
                if (other->region != NONE || other->seen_by == v) continue;
                if (!pass && (other->seen_by == NONE || region_of(nodes, other->seen_by) != v))
                    continue;
                other->seen_by = v;
                absorb(core, tree, &fork_count, &nodes[v], (Part){1, *end / 2});
            }
    }
    fr_free(run, nodes);
    fr_free(run, parts);
}

/* Makes a piece of the anchor the last to be joined, so that no table carries the anchor along.
 * False if that changes nothing. */
bool fr_root_at_anchor(Run *run, const Core *core, Tree *tree) {
    int32_t leaves = core->piece_count, leaf = NONE, count = 0;
    int32_t *parent = FR_NEW(run, int32_t, 2 * leaves), *queue = FR_NEW(run, int32_t, 2 * leaves);
    queue[count++] = tree->root;
    for (int32_t i = 0; leaf == NONE; i++) {
        int32_t vertex = queue[i];
        for (int side = 0; side < 2; side++) {
            if (vertex >= leaves)
                parent[queue[count++] = tree->forks[vertex - leaves].side[side]] = vertex;
            else if (core->pieces[vertex].ends[side] == tree->anchor) leaf = vertex;
        }
    }
    bool turns = parent[leaf] != tree->root;
    if (turns) {
        /* Each fork on the way up trades the child below it for what lies above it. */
        int32_t below = leaf, root = tree->root;
        for (int32_t vertex = parent[leaf]; vertex != root;) {
            Fork *fork = &tree->forks[vertex - leaves], *top = &tree->forks[root - leaves];
            int32_t above = parent[vertex];
            fork->side[fork->side[1] == below] =
                above == root ? top->side[top->side[0] == vertex] : above;
            below = vertex;
            vertex = above;
        }
        tree->forks[root - leaves] = (Fork){{parent[leaf], leaf}};
    }
    fr_free(run, parent);
    fr_free(run, queue);
    return turns;
}

/* A fork on the path from the root to the current leaf. */
typedef struct {
    int32_t vertex, next_side, first_leaf;
    int32_t shared[2], closed[2]; /* nodes, and terminals among them */
} Frame;

typedef struct {
    int32_t first_leaf, last_leaf, seen;
} Trace;

/* The lowest fork of the path that is also above an earlier leaf. */
static Frame *above_leaf(Frame *path, int32_t depth, int32_t leaf) {
    int32_t low = 0;
    for (int32_t span = depth; span > 1; span -= span / 2)
        low += path[low + span / 2].first_leaf <= leaf ? span / 2 : 0;
    return &path[low];
}

static void finish_fork(const Estimates *e, Tree *tree, const Frame *frame, const Fork *fork,
                        Shape *shapes, float *work) {
    const Shape *a = &shapes[fork->side[0]], *b = &shapes[fork->side[1]];
    int32_t united = a->width + b->width - frame->shared[0];
    Shape *shape = &shapes[frame->vertex];
    shape->width = united - frame->closed[0];
    shape->links = a->links + b->links;
    shape->exposed = a->exposed + b->exposed - frame->shared[1] - frame->closed[1];
    shape->hidden = a->hidden + b->hidden + frame->closed[1];
    estimate_states(e, shape);
    double cost = join_work(e, a, b, shape, united);
    work[frame->vertex] = (float)FR_MIN(cost, 1e30);
    tree->work += cost;
    tree->width = FR_MAX(tree->width, united);
}

/* A node is shared at the fork above two of its leaves in a row, and closed at the one above all.
 */
void fr_measure_tree(Run *run, const Core *core, Tree *tree, Shape *shapes, float *work) {
    int32_t leaves = core->piece_count, depth = 0, leaf = 0;
    Frame *path = FR_NEW(run, Frame, leaves);
    Trace *traces = FR_ZEROED(run, Trace, core->node_count);
    tree->work = tree->width = 0;
    path[depth++] = (Frame){.vertex = tree->root};
    while (depth) {
        Frame *frame = &path[depth - 1];
        const Fork *fork = &tree->forks[frame->vertex - leaves];
        if (frame->next_side == 2) {
            finish_fork(core->estimates, tree, frame, fork, shapes, work);
            depth--;
            continue;
        }
        int32_t vertex = fork->side[frame->next_side++];
        if (vertex >= leaves) {
            path[depth++] = (Frame){.vertex = vertex, .first_leaf = leaf};
            continue;
        }
        shapes[vertex] = shape_of_piece(core, &core->pieces[vertex]);
        for (int side = 0; side < 2; side++) {
            int32_t v = core->pieces[vertex].ends[side], terminal = core->roles[v] & NODE_TERMINAL;
            Trace *trace = &traces[v];
            if (trace->seen++) {
                Frame *meeting = above_leaf(path, depth, trace->last_leaf);
                meeting->shared[0]++;
                meeting->shared[1] += terminal;
            } else {
                trace->first_leaf = leaf;
            }
            trace->last_leaf = leaf;
            bool stays = v == tree->anchor || core->roles[v] & NODE_KEPT;
            if (!stays && trace->seen == core->first[v + 1] - core->first[v]) {
                Frame *closing = above_leaf(path, depth, trace->first_leaf);
                closing->closed[0]++;
                closing->closed[1] += terminal;
            }
        }
        leaf++;
    }
    fr_free(run, path);
    fr_free(run, traces);
}
