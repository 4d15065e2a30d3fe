/* Finds witnesses that are flows, by augmenting paths.
 *
 * A cut is as large as the limit if any one of its links is. So the answer stays the same if such a
 * link gets just the limit as its capacity while it is undecided, and an endless one once it is up.
 * Both keep the flow off the undecided elements.
 */
#include "agenda.h"
#include "flows.h"

enum {
    /* After this many paths, each is a shortest one, which bounds their number (Edmonds and Karp).
     * It is also the most paths that add to the surplus. */
    MOST_CHEAP_PATHS = 64,
    MOST_SURPLUS = 8, /* in limits */
    LOSS_LEVELS = 32,
    UNSEEN = -1,
};

struct FlowSearch {
    int64_t value;
    int64_t *flow; /* per link: from its source to its target, or negative for the other way */
    int32_t *used; /* the links that have carried flow, in the order in which they began to */
    int32_t used_count;
    bool *is_used;
    int32_t *through; /* per node: the link by which the search reached it, or UNSEEN */
    int32_t *price;   /* per node that it reached: the cost of its path */
    Agenda agenda;
    int32_t *route;
    int64_t *load;   /* per element: the flow that is lost if it fails; zero between calls */
    int32_t *loaded; /* the elements with a load */
};

FlowSearch *fr_new_flow_search(Finder *finder) {
    Run *run = finder->run;
    const Model *model = finder->model;
    FlowSearch *self = FR_ZEROED(run, FlowSearch, 1);
    self->flow = FR_ZEROED(run, int64_t, model->link_count);
    self->used = FR_NEW(run, int32_t, model->link_count);
    self->is_used = FR_ZEROED(run, bool, model->link_count);
    self->through = FR_NEW(run, int32_t, model->node_count);
    self->price = FR_NEW(run, int32_t, model->node_count);
    self->agenda = new_agenda(run, model->node_count, model->node_count);
    self->route = FR_NEW(run, int32_t, model->node_count);
    self->load = FR_ZEROED(run, int64_t, model->element_count);
    self->loaded = FR_NEW(run, int32_t, model->element_count);
    return self;
}

/* Returns how much more can flow to `head` over a link that is not down. */
FR_INLINE int64_t room(const Finder *finder, int32_t link, int32_t head) {
    const Model *model = finder->model;
    int64_t capacity = model->condition.amounts[link], limit = model->condition.limit;
    if (capacity >= limit)
        capacity = finder->current.links[link] == UP ? (MOST_SURPLUS + 1) * limit : limit;
    int64_t flow = finder->flows->flow[link];
    if (model->problem->targets[link] == head) return capacity - flow;
    return model->condition.directed ? flow : capacity + flow;
}

/* Returns whether no more fits into the targets, which a search would take long to learn. */
static bool are_targets_full(const Finder *finder) {
    const Model *model = finder->model;
    for (int32_t i = 1; i < model->problem->terminal_count; i++) {
        const int32_t target = model->problem->terminals[i];
        for (int32_t k = model->backward.first[target]; k < model->backward.first[target + 1];
             k++) {
            const int32_t link = model->backward.steps[k].link;
            if (finder->current.links[link] != DOWN && room(finder, link, target)) return false;
        }
    }
    return true;
}

/* Returns the target at the end of a path with room, or -1 if there is none. `through` has the
 * path.
 *
 * If `is_cheap`, the path has few undecided links that carry no flow yet. Otherwise it has the
 * fewest links. */
FR_INLINE int32_t find_path(Finder *finder, bool is_cheap) {
    FlowSearch *self = finder->flows;
    const Model *model = finder->model;
    const Adjacency adjacency = model->forward;
    const uint8_t *links = finder->current.links;
    const int32_t source = model->problem->terminals[0];
    int32_t *through = self->through;
    memset(through, UNSEEN, (size_t)model->node_count * sizeof(int32_t));
    clear_agenda(&self->agenda);
    through[source] = model->link_count;
    self->price[source] = 0;
    for (int32_t tail = source; tail >= 0; tail = take(&self->agenda)) {
        const int32_t price = self->price[tail];
        const Step *step = adjacency.steps + adjacency.first[tail];
        for (const Step *end = adjacency.steps + adjacency.first[tail + 1]; step < end; step++) {
            const int32_t head = step->head, link = step->link;
            if ((through[head] != UNSEEN) | (links[link] == DOWN)) continue;
            if (!room(finder, link, head)) continue;
            through[head] = link;
            if (model->rank[head] > 0) return head;
            const bool is_free = is_cheap && (links[link] == UP || self->flow[link]);
            self->price[head] = price + !is_free;
            if (is_free) put_free(&self->agenda, head);
            else put(&self->agenda, head, price + 1 + (is_cheap ? model->distance[head] : 0));
        }
    }
    return -1;
}

/* Adds as much as fits along one path, up to a value of `goal`. Returns false if there is none. */
static bool augment(Finder *finder, int64_t goal, bool is_cheap) {
    FlowSearch *self = finder->flows;
    const fr_problem *problem = finder->model->problem;
    if (are_targets_full(finder)) return false;
    int32_t node = is_cheap ? find_path(finder, true) : find_path(finder, false), hops = 0;
    if (node < 0) return false;
    int64_t amount = goal - self->value;
    while (node != problem->terminals[0]) {
        int32_t link = self->through[self->route[hops++] = node];
        int64_t fits = room(finder, link, node);
        amount = FR_MIN(amount, fits);
        node ^= problem->sources[link] ^ problem->targets[link];
    }
    assert(amount > 0);
    while (hops--) {
        int32_t head = self->route[hops], link = self->through[head];
        self->flow[link] += problem->targets[link] == head ? amount : -amount;
        if (!self->is_used[link]) self->used[self->used_count++] = link;
        self->is_used[link] = true;
    }
    self->value += amount;
    return true;
}

/* Starts from no flow, and augments it up to the limit, or as far as it goes. */
static void fill(Finder *finder) {
    FlowSearch *self = finder->flows;
    const int64_t limit = finder->model->condition.limit;
    for (self->value = 0; self->used_count;) {
        int32_t link = self->used[--self->used_count];
        self->flow[link] = 0;
        self->is_used[link] = false;
    }
    for (int64_t paths = 1; self->value < limit; paths++) {
        if (paths % 8 == 0 && fr_cancelled(finder->run, finder->worker)) return;
        if (!augment(finder, limit, paths <= MOST_CHEAP_PATHS)) return;
    }
}

/* Sets the load of each undecided element, up to `most`. Returns how many have one. */
static int32_t set_loads(Finder *finder, int64_t most) {
    FlowSearch *self = finder->flows;
    const Model *model = finder->model;
    int32_t count = 0;
    for (int32_t i = 0; i < self->used_count; i++) {
        int32_t link = self->used[i];
        int64_t flow = self->flow[link];
        /* What passes a node counts once, as it enters. Nothing enters the source, which is up. */
        int32_t tail = flow > 0 ? model->problem->sources[link] : model->problem->targets[link];
        for (int32_t k = model->needs.first[link]; flow && k < model->needs.first[link + 1]; k++) {
            int32_t element = model->needs.items[k];
            if (finder->current.elements[element] != UNDECIDED) continue;
            if (element == model->link_count + tail) continue;
            if (!self->load[element]) self->loaded[count++] = element;
            self->load[element] = FR_MIN(self->load[element] + (flow > 0 ? flow : -flow), most);
        }
    }
    return count;
}

/* Returns a unit in which the surplus is below LOSS_LEVELS. Loads are rounded up to whole units, so
 * it divides all of them if it can, and otherwise the largest. */
static int64_t unit_of_loss(const Finder *finder, int32_t loaded_count, int64_t surplus) {
    const FlowSearch *self = finder->flows;
    int64_t least = surplus / LOSS_LEVELS + 1, largest = 0;
    if (finder->model->common_factor >= least) return finder->model->common_factor;
    for (int32_t i = 0; i < loaded_count; i++)
        largest = FR_MAX(largest, self->load[self->loaded[i]]);
    return largest < least ? least : (largest - 1) / (largest / least) + 1;
}

/* Counts an element's load into `exceeds`, and clears it. exceeds[j] is the probability that the
 * elements counted so far lose more than j units. */
static void count_loss(Finder *finder, int32_t element, int64_t unit, double *exceeds, int levels) {
    int64_t load = finder->flows->load[element];
    if (!load) return;
    finder->flows->load[element] = 0;
    int64_t units = load <= unit ? 1 : (load - 1) / unit + 1;
    double up = finder->model->up[element], down = finder->model->down[element];
    for (int j = levels; j--;)
        exceeds[j] = up * exceeds[j] + down * (j < units ? 1 : exceeds[j - units]);
}

/* Bounds the branches from `first` on by how much more than the limit can flow.
 *
 * A failure takes from a flow at most what passes through it. So the condition is broken only if
 * the loads of the elements that fail add up to more than the surplus. */
static void bound_by_surplus(Finder *finder, int32_t first) {
    FlowSearch *self = finder->flows;
    const int64_t limit = finder->model->condition.limit, goal = (MOST_SURPLUS + 1) * limit;
    for (int paths = 0; paths < MOST_CHEAP_PATHS && self->value < goal; paths++)
        if (!augment(finder, goal, true)) break;
    const int64_t surplus = self->value - limit;
    if (!surplus) return;
    const int32_t loaded_count = set_loads(finder, surplus + 1);
    const int64_t unit = unit_of_loss(finder, loaded_count, surplus);
    const int levels = (int)(surplus / unit) + 1;
    assert(levels <= LOSS_LEVELS);

    /* In a branch, the witness's later elements are undecided, and so are those outside it. */
    double exceeds[LOSS_LEVELS] = {0};
    uint8_t *standings = finder->current.elements;
    for (int32_t i = first; i < finder->branch_count; i++)
        standings[finder->branches[i].element] = UP;
    for (int32_t i = 0; i < loaded_count; i++)
        if (standings[self->loaded[i]] == UNDECIDED)
            count_loss(finder, self->loaded[i], unit, exceeds, levels);
    for (int32_t i = finder->branch_count; i-- > first;) {
        Branch *branch = &finder->branches[i];
        int64_t left = surplus - self->load[branch->element];
        if (left >= 0) branch->bound = exceeds[left / unit];
        count_loss(finder, branch->element, unit, exceeds, levels);
        standings[branch->element] = UNDECIDED;
    }
}

bool fr_find_flow(Finder *finder, double enough) {
    FlowSearch *self = finder->flows;
    fill(finder);
    if (self->value < finder->model->condition.limit) return false;
    const int32_t first = finder->branch_count;
    for (int32_t i = 0; i < self->used_count; i++)
        if (self->flow[self->used[i]]) add_link(finder, self->used[i], 0);
    decide_branches(finder, first, UNDECIDED);
    if (finder->branch_count > first && enough < 1) bound_by_surplus(finder, first);
    return true;
}

int64_t fr_largest_flow(Finder *finder) {
    fill(finder);
    return finder->flows->value;
}
