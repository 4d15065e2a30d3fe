/* Series and parallel reductions.
 *
 * They only build small subtrees of the plan. The kernel works out the probabilities, so terminals
 * inside a chain and the backward pass need no formulas of their own.
 */
#include <string.h>

#include "core.h"
#include "pairs.h"

/* With this few terminals, each stays in the core, where the plan can be rooted at it. */
enum { FEW_TERMINALS = 12, GONE = -1 };

typedef struct {
    Run *run;
    const Block *block;
    Core *core;
    Piece *pieces; /* those whose vertex is GONE have become part of another */
    int32_t piece_count;
    Pairs between;
    int32_t *degree, *first_end, *next_end;
} Reducer;

static int32_t join_vertices(Reducer *r, int32_t a, int32_t b) {
    r->core->forks[r->core->fork_count] = (Fork){{a, b}};
    return r->block->link_count + r->core->fork_count++;
}

static void add_piece(Reducer *r, Piece piece) {
    const Pair *twin = find_pair(&r->between, piece.ends[0], piece.ends[1]);
    if (twin->high) {
        Piece *bundle = &r->pieces[twin->value];
        bundle->vertex = join_vertices(r, bundle->vertex, piece.vertex);
        bundle->hidden += piece.hidden;
        return;
    }
    int32_t number = r->piece_count++;
    r->pieces[number] = piece;
    add_pair(r->run, &r->between, piece.ends[0], piece.ends[1], number);
    for (int side = 0; side < 2; side++) {
        r->degree[piece.ends[side]]++;
        r->next_end[2 * number + side] = r->first_end[piece.ends[side]];
        r->first_end[piece.ends[side]] = 2 * number + side;
    }
}

/* Replaces the two pieces at a node with one, and returns it. */
static Piece splice(Reducer *r, int32_t node) {
    Piece chain = {.hidden = r->block->roles[node] & NODE_TERMINAL};
    int32_t vertices[2] = {0}, found = 0;
    for (int32_t end = r->first_end[node]; found < 2; end = r->next_end[end]) {
        Piece *piece = &r->pieces[end / 2];
        if (piece->vertex == GONE) continue;
        chain.ends[found] = piece->ends[!(end & 1)];
        chain.hidden += piece->hidden;
        r->degree[chain.ends[found]]--;
        vertices[found++] = piece->vertex;
        piece->vertex = GONE;
    }
    r->degree[node] = 0;
    chain.vertex = join_vertices(r, vertices[0], vertices[1]);
    add_piece(r, chain);
    return chain;
}

static void splice_chains(Reducer *r) {
    const Block *block = r->block;
    int32_t terminals = 0, height = 0;
    for (int32_t node = 0; node < block->node_count; node++)
        terminals += block->roles[node] & NODE_TERMINAL;
    uint8_t protected = NODE_KEPT;
    if (terminals <= FEW_TERMINALS && !block->holds_kept) protected |= NODE_TERMINAL;

    int32_t *stack = FR_NEW(r->run, int32_t, 2 * block->node_count);
    /* Other nodes go first, so that a chain is cut down to its terminals while it is a mere link.
     */
    for (int terminal = 1; terminal >= 0; terminal--)
        for (int32_t node = 0; node < block->node_count; node++)
            if ((block->roles[node] & NODE_TERMINAL) == terminal) stack[height++] = node;
    while (height) {
        int32_t node = stack[--height];
        if (node == 0 || r->degree[node] != 2 || block->roles[node] & protected) continue;
        int32_t pieces_before = r->piece_count;
        Piece chain = splice(r, node);
        if (r->piece_count > pieces_before) continue;
        /* It joined a bundle, so both ends lost a neighbour. */
        stack[height++] = chain.ends[0];
        stack[height++] = chain.ends[1];
    }
    fr_free(r->run, stack);
}

static void gather_core(Reducer *r) {
    Core *core = r->core;
    int32_t nodes = r->block->node_count, *number = r->first_end;
    core->roles = FR_NEW(r->run, uint8_t, nodes);
    core->block_node = FR_NEW(r->run, int32_t, nodes);
    core->first = FR_ZEROED(r->run, int32_t, nodes + 2);
    for (int32_t node = 0; node < nodes; node++) {
        if (!r->degree[node]) continue;
        int32_t v = number[node] = core->node_count++;
        core->roles[v] = r->block->roles[node];
        core->block_node[v] = node;
        /* One place late: filling in the ends below moves each start to its own place. */
        core->first[v + 2] = core->first[v + 1] + r->degree[node];
    }
    core->pieces = r->pieces;
    core->incident = r->next_end;
    for (int32_t i = 0; i < r->piece_count; i++) {
        Piece piece = r->pieces[i];
        if (piece.vertex == GONE) continue;
        for (int side = 0; side < 2; side++) {
            piece.ends[side] = number[piece.ends[side]];
            core->incident[core->first[piece.ends[side] + 1]++] = 2 * core->piece_count + side;
        }
        core->pieces[core->piece_count++] = piece;
    }
}

void fr_reduce_block(Run *run, const Block *block, Core *core) {
    size_t nodes = (size_t)block->node_count, most_pieces = (size_t)block->link_count + nodes;
    *core = (Core){.forks = FR_NEW(run, Fork, block->link_count)};
    Reducer r = {.run = run, .block = block, .core = core};
    r.between = new_pairs(run, (size_t)block->link_count);
    r.pieces = FR_NEW(run, Piece, most_pieces);
    r.next_end = FR_NEW(run, int32_t, 2 * most_pieces);
    r.first_end = memset(FR_NEW(run, int32_t, nodes), -1, nodes * sizeof(int32_t));
    r.degree = FR_ZEROED(run, int32_t, nodes);
    for (int32_t i = 0; i < block->link_count; i++) {
        const Link *ahead = &block->links[FR_MIN(i + PAIRS_AHEAD, block->link_count - 1)];
        prefetch_pair(&r.between, ahead->a, ahead->b);
        add_piece(&r, (Piece){{block->links[i].a, block->links[i].b}, i, 0});
    }
    splice_chains(&r);
    gather_core(&r);
    fr_free(run, r.between.entries);
    fr_free(run, r.first_end);
    fr_free(run, r.degree);
}

void fr_free_core(Run *run, Core *core) {
    fr_free(run, core->pieces);
    fr_free(run, core->roles);
    fr_free(run, core->block_node);
    fr_free(run, core->first);
    fr_free(run, core->incident);
    fr_free(run, core->forks);
}
