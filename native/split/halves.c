/* Orders a frontier by the lengths of the cycles through its pairs of nodes. */
#include "halves.h"

#include <string.h>

/* A search stops after this many links, and takes the nodes that it has not met to be FAR away. */
enum { MOST_SEARCHED = 1024, FAR = 24, USUAL_CYCLE = 8, MAX_RING = 2 * HALF_SLOTS + MAX_ENDS };

typedef struct {
    int32_t node, step;
} Neighbour;

struct Surroundings {
    bool are_all_terminals;
    int32_t *first; /* where each node's neighbours begin */
    Neighbour *neighbours;
    uint8_t *distances;     /* FAR, except during a search */
    uint8_t cycles[32][32]; /* for each two slots, first a length, and then a cost */
};

Surroundings *fr_new_surroundings(Run *run, const Block *block) {
    Surroundings *s = FR_NEW(run, Surroundings, 1);
    s->first = FR_ZEROED(run, int32_t, block->node_count + 2);
    s->neighbours = FR_NEW(run, Neighbour, 2 * (size_t)block->link_count);
    s->distances = memset(FR_NEW(run, uint8_t, block->node_count), FAR, (size_t)block->node_count);
    for (const Link *link = block->links; link < block->links + block->link_count; link++) {
        s->first[link->a + 2]++;
        s->first[link->b + 2]++;
    }
    s->are_all_terminals = true;
    for (int32_t node = 0; node < block->node_count; node++) {
        s->first[node + 2] += s->first[node + 1];
        s->are_all_terminals &= block->roles[node] & NODE_TERMINAL;
    }
    for (int32_t step = 0; step < block->plan.step_count; step++) {
        if (block->plan.steps[step] == STEP_JOIN) continue;
        const Link *link = &block->links[block->plan.steps[step]];
        s->neighbours[s->first[link->a + 1]++] = (Neighbour){link->b, step};
        s->neighbours[s->first[link->b + 1]++] = (Neighbour){link->a, step};
    }
    return s;
}

void fr_free_surroundings(Run *run, Surroundings *s) {
    if (!s) return;
    fr_free(run, s->first);
    fr_free(run, s->neighbours);
    fr_free(run, s->distances);
    fr_free(run, s);
}

/* Adds to s->cycles the distances from one slot's node, over the links inside or outside. */
static void add_distances(Surroundings *s, const Frontier *frontier, uint32_t from, bool inside) {
    int32_t queue[MOST_SEARCHED + 1], count = 0, searched = 0;
    s->distances[queue[count++] = frontier->nodes[from]] = 0;
    for (int32_t i = 0; i < count && s->distances[queue[i]] < FAR - 1; i++)
        for (int32_t k = s->first[queue[i]];
             k < s->first[queue[i] + 1] && searched++ < MOST_SEARCHED; k++) {
            Neighbour next = s->neighbours[k];
            bool is_inside = frontier->first_step <= next.step && next.step <= frontier->last_step;
            if (is_inside == inside && s->distances[next.node] == FAR)
                s->distances[queue[count++] = next.node] = s->distances[queue[i]] + 1;
        }
    FOR_SLOTS(to, frontier->slots) {
        s->cycles[from][to] += s->distances[frontier->nodes[to]];
        s->cycles[to][from] += s->distances[frontier->nodes[to]];
    }
    for (int32_t i = 0; i < count; i++) s->distances[queue[i]] = FAR;
}

static void measure_cycles(Surroundings *s, const Frontier *frontier) {
    memset(s->cycles, 0, sizeof s->cycles);
    FOR_SLOTS(slot, frontier->slots) {
        add_distances(s, frontier, slot, true);
        add_distances(s, frontier, slot, false);
    }
    /* The cost levels off. Otherwise a ring could go out along a line of nodes and come back. */
    FOR_SLOTS(a, frontier->slots)
        FOR_SLOTS(b, frontier->slots)
            s->cycles[a][b] = (uint8_t)(255 * s->cycles[a][b] / (s->cycles[a][b] + USUAL_CYCLE));
}

typedef struct {
    int count;
    uint8_t slots[MAX_RING];
    uint32_t columns; /* the slots in that half */
} Ring;

static int slot_at(const Ring *ring, int position) {
    return ring->slots[(position + 2 * ring->count) % ring->count];
}

/* Returns how much longer a ring gets if `slot` is put between two others. */
static int detour(const Surroundings *s, int before, int slot, int after) {
    return s->cycles[before][slot] + s->cycles[slot][after] - s->cycles[before][after];
}

static void insert(Ring *ring, int position, int slot) {
    memmove(ring->slots + position + 1, ring->slots + position, (size_t)(ring->count++ - position));
    ring->slots[position] = (uint8_t)slot;
}

/* Puts a slot where it lengthens the ring least. */
static void insert_best(Ring *ring, const Surroundings *s, int slot) {
    int best = 0, least = INT32_MAX;
    for (int i = 0; i < ring->count; i++) {
        int cost = detour(s, slot_at(ring, i - 1), slot, slot_at(ring, i));
        if (cost < least) least = cost, best = i;
    }
    insert(ring, best, slot);
}

/* Reverses each stretch of the ring that this shortens it by, and then places every slot anew. */
static void improve(Ring *ring, const Surroundings *s) {
    for (int i = 1; i < ring->count; i++)
        for (int k = i + 1; k < ring->count; k++) {
            int a = slot_at(ring, i - 1), b = slot_at(ring, i), c = slot_at(ring, k),
                d = slot_at(ring, k + 1);
            if (s->cycles[a][c] + s->cycles[b][d] >= s->cycles[a][b] + s->cycles[c][d]) continue;
            const Ring old = *ring;
            for (int at = i; at <= k; at++) ring->slots[at] = old.slots[i + k - at];
        }
    const Ring old = *ring;
    for (int i = 0; i < old.count; i++) {
        uint8_t *place = memchr(ring->slots, old.slots[i], (size_t)ring->count);
        memmove(place, place + 1, (size_t)(ring->slots + --ring->count - place));
        insert_best(ring, s, old.slots[i]);
    }
}

/* Writes the ring's slots that the frontier has, from position `start` on. */
static bool write_halves(Halves *out, const Surroundings *s, const Ring *ring, int start,
                         const Frontier *frontier) {
    *out = (Halves){.are_all_terminals = s->are_all_terminals};
    for (int i = 0; i < ring->count; i++) {
        int slot = slot_at(ring, start + i), half = ring->columns >> slot & 1;
        if (!(frontier->slots >> slot & 1)) continue;
        if (out->count[half] == HALF_SLOTS) return false;
        out->slots[half][out->count[half]++] = (uint8_t)slot;
    }
    return true;
}

bool fr_choose_halves(Halves *out, Surroundings *s, const Frontier *frontier, uint32_t wanted,
                      int row_count) {
    Ring ring = {0};
    measure_cycles(s, frontier);
    FOR_SLOTS(slot, frontier->slots) insert_best(&ring, s, (int)slot);
    for (int round = 0; round < 4; round++) improve(&ring, s);
    /* Among the arcs with the most wanted slots, the best ends where no link is likely to come. */
    int start = 0, best = -1;
    for (int i = 0; i < ring.count; i++) {
        uint32_t arc = 0;
        for (int k = 0; k < row_count; k++) arc |= 1u << slot_at(&ring, i + k);
        int score = 256 * __builtin_popcount(arc & wanted) +
                    s->cycles[slot_at(&ring, i - 1)][slot_at(&ring, i)];
        if (score <= best) continue;
        best = score;
        start = i;
        ring.columns = frontier->slots & ~arc & ~wanted;
    }
    return write_halves(out, s, &ring, start, frontier);
}

/* Returns the first slot that stays, going one way round the ring from a position. */
static int next_staying(const Ring *ring, int position, int direction, uint32_t staying) {
    for (int left = ring->count; --left && !(staying >> slot_at(ring, position) & 1);)
        position += direction;
    return slot_at(ring, position);
}

/* Of the slots that enter, puts the one that fits best beside an end, and returns it. */
static int enter_best(Ring *ring, const Surroundings *s, uint32_t entering, uint32_t ends,
                      uint32_t staying) {
    int least = INT32_MAX, best = __builtin_ctz(entering), place = 0, beside = 0;
    for (int i = 0; i < 2 * ring->count; i++) {
        int gap = (i + 1) / 2, before = next_staying(ring, gap - 1, -1, staying),
            after = next_staying(ring, gap, 1, staying);
        FOR_SLOTS(slot, entering) {
            int cost =
                detour(s, before, (int)slot, after) + (ends >> ring->slots[i / 2] & 1 ? 0 : 1024);
            if (cost < least)
                least = cost, best = (int)slot, place = gap, beside = ring->slots[i / 2];
        }
    }
    insert(ring, place, best);
    ring->columns |= (ring->columns >> beside & 1) << best;
    return best;
}

bool fr_follow_join(Halves *out, const Halves *before, Surroundings *s, const Frontier *after,
                    uint32_t ends) {
    Ring ring = {0};
    uint32_t had = 0;
    for (int half = ROWS; half <= COLUMNS; half++)
        for (int i = 0; i < before->count[half]; i++) {
            int slot = before->slots[half][i];
            insert(&ring, ring.count, slot);
            had |= 1u << slot;
            ring.columns |= (uint32_t)half << slot;
        }
    uint32_t entering = after->slots & ~had;
    /* A node that takes the place of the link's other end has no choice. */
    if (__builtin_popcount(ends) == 2 && had & ~after->slots)
        memset(s->cycles, 0, sizeof s->cycles);
    else if (entering) measure_cycles(s, after);
    while (entering) entering &= ~(1u << enter_best(&ring, s, entering, ends, after->slots));
    return write_halves(out, s, &ring, 0, after);
}

int fr_pass_slot(Halves *halves, int from) {
    uint8_t *rows = halves->slots[ROWS], *columns = halves->slots[COLUMNS];
    if (from == ROWS) {
        memmove(columns + 1, columns, (size_t)halves->count[COLUMNS]++);
        return columns[0] = rows[--halves->count[ROWS]];
    }
    rows[halves->count[ROWS]] = columns[0];
    memmove(columns, columns + 1, (size_t)--halves->count[COLUMNS]);
    return rows[halves->count[ROWS]++];
}
