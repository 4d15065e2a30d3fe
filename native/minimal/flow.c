/* Finds a lightest cut by a maximum flow, whose paths are searched for from both ends.
 *
 * Along a long network, shortest paths can fill up in hundreds of small amounts. So after the first
 * few, a search takes only steps with much room, and lowers that bar whenever it finds no path.
 */
#include <stdbool.h>
#include <stdlib.h>

#include "minimal.h"

enum { SOURCES, SINKS, NONE = -1 };
/* With more earlier terminals than this, a search runs from the sinks alone. */
enum { MOST_SOURCES_SEARCHED = 16 };
enum { PATHS_OF_ANY_ROOM = 6 };
/* A call returns once it has scanned this many arcs, so that its caller can be stopped. */
enum { WORK_OF_A_CALL = 1 << 22 };
/* A flow of half this weight belongs to a cut whose probability is far below the least double. */
static const int64_t UNCUTTABLE = (int64_t)1 << 62;

/* Arc a has the steps 2a, which raises its flow, and 2a + 1, which lowers it. */
typedef struct {
    int32_t to, next; /* the vertex that it leads to, and the next step from the same vertex */
    int64_t room;
} Step;

typedef struct {
    int32_t first, rank; /* its first step, and its position among the terminals or INT32_MAX */
    int32_t came_by;     /* the step between it and the root of its search, or NONE for a root */
    int64_t seen;        /* twice the number of the last search that met it, plus that side */
} Vertex;

typedef struct {
    int64_t weight;
    bool is_changed, is_forced;
} Arc;

struct fr_flow {
    Vertex *vertices;
    Step *steps;
    Arc *arcs;
    int32_t *terminals, *changed, *forced, *queues[2], *cut;
    int32_t rank, changed_count, forced_count, queued[2];
    int64_t search, weight, work, paths, least_room;
};

static int64_t room_for(int64_t weight) { return weight < 0 ? UNCUTTABLE : weight; }

void fr_free_flow(fr_flow *flow) {
    if (!flow) return;
    free(flow->vertices);
    free(flow->steps);
    free(flow->arcs);
    free(flow->terminals);
    free(flow);
}

fr_flow *fr_new_flow(const fr_arcs *given) {
    const size_t vertices = (size_t)given->vertex_count, arcs = (size_t)given->arc_count;
    fr_flow *flow = calloc(1, sizeof *flow);
    if (!flow || !(flow->vertices = calloc(vertices + 1, sizeof(Vertex))) ||
        !(flow->steps = calloc(2 * arcs + 1, sizeof(Step))) ||
        !(flow->arcs = calloc(arcs + 1, sizeof(Arc))) ||
        !(flow->terminals = calloc((size_t)given->terminal_count + 3 * arcs + 2 * vertices + 1,
                                   sizeof(int32_t)))) {
        fr_free_flow(flow);
        return NULL;
    }
    flow->changed = flow->terminals + given->terminal_count;
    flow->forced = flow->changed + arcs;
    flow->cut = flow->forced + arcs;
    flow->queues[SOURCES] = flow->cut + arcs;
    flow->queues[SINKS] = flow->queues[SOURCES] + vertices;
    for (size_t v = 0; v < vertices; v++) flow->vertices[v] = (Vertex){NONE, INT32_MAX, NONE, 0};
    for (int32_t rank = given->terminal_count; rank--;)
        flow->vertices[flow->terminals[rank] = given->terminals[rank]].rank = rank;
    for (int32_t step = 2 * given->arc_count; step--;) {
        const int32_t arc = step / 2, ends[2] = {given->tails[arc], given->heads[arc]};
        flow->arcs[arc].weight = room_for(given->weights[arc]);
        Vertex *from = &flow->vertices[ends[step % 2]];
        flow->steps[step] =
            (Step){ends[!(step % 2)], from->first, step % 2 ? 0 : flow->arcs[arc].weight};
        from->first = step;
    }
    return flow;
}

void fr_start_flow(fr_flow *flow, int32_t rank) {
    while (flow->changed_count) {
        const int32_t arc = flow->changed[--flow->changed_count];
        flow->arcs[arc].is_changed = flow->arcs[arc].is_forced = false;
        flow->steps[2 * arc].room = flow->arcs[arc].weight;
        flow->steps[2 * arc + 1].room = 0;
    }
    flow->rank = rank;
    flow->weight = flow->paths = flow->forced_count = 0;
    flow->least_room = 1;
}

static void note_change(fr_flow *flow, int32_t arc) {
    if (!flow->arcs[arc].is_changed) flow->changed[flow->changed_count++] = arc;
    flow->arcs[arc].is_changed = true;
}

void fr_set_weight(fr_flow *flow, int32_t arc, int64_t weight, int32_t for_good) {
    note_change(flow, arc);
    flow->steps[2 * arc].room = room_for(weight);
    if (for_good) flow->arcs[arc].weight = room_for(weight);
}

void fr_force_arc(fr_flow *flow, int32_t arc) {
    fr_set_weight(flow, arc, 0, false);
    if (!flow->arcs[arc].is_forced) flow->forced[flow->forced_count++] = arc;
    flow->arcs[arc].is_forced = true;
}

static bool is_on_side(const fr_flow *flow, int32_t v, int side) {
    return flow->vertices[v].seen == 2 * flow->search + side;
}

/* Returns whether the search from one side ends at a vertex, since the other side has it. */
static bool is_goal(const fr_flow *flow, int32_t v, int side) {
    return is_on_side(flow, v, !side) || (side == SINKS && flow->vertices[v].rank < flow->rank);
}

static void visit(fr_flow *flow, int32_t v, int side, int32_t came_by) {
    flow->vertices[v].seen = 2 * flow->search + side;
    flow->vertices[v].came_by = came_by;
    flow->queues[side][flow->queued[side]++] = v;
}

/* Adds a root to one side of the search, and returns false if it must be on the other. */
static bool add_root(fr_flow *flow, int32_t v, int side) {
    if (is_goal(flow, v, side)) return false;
    if (!is_on_side(flow, v, side)) visit(flow, v, side, NONE);
    return true;
}

static bool start_search(fr_flow *flow) {
    flow->search++;
    flow->queued[SOURCES] = flow->queued[SINKS] = 0;
    for (int32_t rank = 0; flow->rank <= MOST_SOURCES_SEARCHED && rank < flow->rank; rank++)
        add_root(flow, flow->terminals[rank], SOURCES);
    bool are_apart = add_root(flow, flow->terminals[flow->rank], SINKS);
    for (int32_t i = 0; i < flow->forced_count; i++)
        for (int side = SOURCES; side <= SINKS; side++)
            are_apart &= add_root(flow, flow->steps[2 * flow->forced[i] + !side].to, side);
    return are_apart;
}

/* Returns the next step of a path, going from `step` towards one side's root, or else NONE. */
static int32_t next_step(const fr_flow *flow, int32_t step, int side) {
    const int32_t v = flow->steps[step ^ !side].to;
    return is_on_side(flow, v, side) ? flow->vertices[v].came_by : NONE;
}

/* Adds as much flow as fits along the path through the step at which the two sides met. */
static void fill_path(fr_flow *flow, int32_t middle) {
    if (++flow->paths == PATHS_OF_ANY_ROOM) flow->least_room = UNCUTTABLE;
    int64_t amount = UNCUTTABLE;
    for (int side = SOURCES; side <= SINKS; side++)
        for (int32_t step = middle; step != NONE; step = next_step(flow, step, side))
            if (flow->steps[step].room < amount) amount = flow->steps[step].room;
    if ((flow->weight += amount) >= UNCUTTABLE / 2) return;
    for (int side = SOURCES; side <= SINKS; side++)
        for (int32_t step = side ? next_step(flow, middle, side) : middle; step != NONE;
             step = next_step(flow, step, side)) {
            note_change(flow, step / 2);
            flow->steps[step].room -= amount;
            flow->steps[step ^ 1].room += amount;
        }
}

/* Lists the arcs that carry flow between the vertices of one side and all the others. Returns the
 * most room in any step across, which is 0 if the arcs are a lightest cut. */
static int64_t list_cut(fr_flow *flow, int side, fr_flow_result *result) {
    int64_t most_room = result->arc_count = 0;
    for (int32_t i = 0; i < flow->queued[side]; i++)
        for (int32_t step = flow->vertices[flow->queues[side][i]].first; step != NONE;
             step = flow->steps[step].next) {
            if (is_on_side(flow, flow->steps[step].to, side)) continue;
            if (flow->steps[step ^ side].room > most_room)
                most_room = flow->steps[step ^ side].room;
            if (step % 2 == side && flow->steps[step | 1].room)
                flow->cut[result->arc_count++] = step / 2;
        }
    return most_room;
}

/* Searches for one more path, and fills it. The side with fewer vertices waiting goes next. */
static fr_flow_status add_path(fr_flow *flow, int32_t most_vertices, fr_flow_result *result) {
    if (!start_search(flow)) return FR_FLOW_UNBOUNDED;
    const int32_t *queued = flow->queued;
    for (int32_t done[2] = {0}; queued[SOURCES] + queued[SINKS] <= most_vertices;) {
        const int side = flow->rank > MOST_SOURCES_SEARCHED ||
                         queued[SINKS] - done[SINKS] < queued[SOURCES] - done[SOURCES];
        if (done[side] == queued[side]) {
            const int64_t most_room = list_cut(flow, side, result);
            flow->least_room = most_room / 4 + 1;
            return most_room ? FR_FLOW_GOES_ON : FR_FLOW_HAS_CUT;
        }
        for (const int32_t end = queued[side]; done[side] < end; done[side]++)
            for (int32_t step = flow->vertices[flow->queues[side][done[side]]].first; step != NONE;
                 step = flow->steps[step].next) {
                /* The search from the sinks goes against the steps. */
                const int32_t v = flow->steps[step].to, taken = step ^ side;
                flow->work++;
                if (flow->steps[taken].room < flow->least_room || is_on_side(flow, v, side))
                    continue;
                if (!is_goal(flow, v, side)) {
                    visit(flow, v, side, taken);
                    continue;
                }
                fill_path(flow, taken);
                return flow->weight < UNCUTTABLE / 2 ? FR_FLOW_GOES_ON : FR_FLOW_UNBOUNDED;
            }
    }
    return FR_FLOW_TOO_FAR;
}

fr_flow_status fr_raise_flow(fr_flow *flow, int32_t most_vertices, fr_flow_result *result) {
    fr_flow_status status = FR_FLOW_GOES_ON;
    *result = (fr_flow_result){.arcs = flow->cut};
    for (flow->work = 0; status == FR_FLOW_GOES_ON && flow->work < WORK_OF_A_CALL;)
        status = add_path(flow, most_vertices, result);
    result->weight = flow->weight;
    return status;
}
