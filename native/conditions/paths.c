/* Finds witnesses that are short paths. A path's length is the sum of its links' amounts.
 *
 * A label stands for a path from the start, and a node gets a new one only for a shorter path. A
 * quick search looks for paths with few undecided links. Where it cannot tell whether there is any
 * path, a thorough one decides.
 */
#include "agenda.h"
#include "paths.h"

typedef enum { FOUND, NO_PATH, UNSURE } Outcome;

typedef struct {
    int64_t length;
    int32_t node, link;
    int32_t previous; /* the label at the link's other end, or -1 at the start */
    int32_t hops;
    int32_t price; /* the number of its undecided links, in a quick search */
    bool queued;   /* in a thorough search */
} Label;

/* A node on the path of a greedy search, with the steps that are still to be tried from it. */
typedef struct {
    const Step *next, *end;
    int64_t length;
} Visit;

struct PathSearch {
    /* Per node: a path to it must be shorter than this to reach a target within the limit. */
    int64_t *ceiling;
    int64_t *shortest; /* per node: the least of its ceiling and its labels' lengths */
    int32_t *newest;   /* per node: its last label, or -1 */
    Label *labels;
    int32_t label_count, most_labels;
    Agenda agenda;
    int32_t *queue; /* a ring of the labels that a thorough search has yet to extend */
    int32_t *hits;  /* the first label of each target that has been reached */
    int32_t hit_count;
    int32_t *route;
    Visit *visits;
    uint64_t *seen; /* per node: the number of the last greedy search that reached it */
    uint64_t greedy_searches;
};

/* Any length that matters is below this, and adding an amount to it cannot overflow. */
static const int64_t ENDLESS = INT64_MAX / 2;
enum { LABELS_A_NODE = 8, LABELS_A_LINK = 2, MOST_SPARES = 8, LABELS_BETWEEN_POLLS = 4096 };

/* Forgets the last search. Unless `is_limited`, the next one takes paths of any length. */
static void clear(PathSearch *self, int32_t node_count, bool is_limited) {
    memcpy(self->shortest, self->ceiling, (size_t)node_count * sizeof(int64_t));
    for (int32_t node = 0; !is_limited && node < node_count; node++) self->shortest[node] = ENDLESS;
    memset(self->newest, -1, (size_t)node_count * sizeof(int32_t));
    self->label_count = self->hit_count = 0;
}

static void start_at(PathSearch *self, int32_t node) {
    self->shortest[node] = 0;
    self->newest[node] = self->label_count;
    self->labels[self->label_count++] = (Label){.node = node, .previous = -1};
}

static int32_t targets_wanted(const Model *model, int32_t stage) {
    return model->condition.any_target ? 1 : model->stage_count - stage;
}

/* Makes a label its node's shortest. Returns whether the stage then has all the targets it wants.
 */
FR_INLINE bool settle(Finder *finder, int32_t label, int32_t stage) {
    PathSearch *self = finder->paths;
    const int32_t node = self->labels[label].node;
    self->shortest[node] = self->labels[label].length;
    if (finder->model->rank[node] <= stage || self->newest[node] >= 0) return false;
    self->newest[node] = self->hits[self->hit_count++] = label;
    return self->hit_count == targets_wanted(finder->model, stage);
}

/* Looks for paths that meet a stage, and that have few undecided links. `hits` has their labels.
 *
 * A label is settled as soon as it is made, or with `is_patient` only once it is taken. That is
 * slower, but a short path cannot then shut out a longer one over links that are up.
 *
 * It is unsure if it runs out of labels. It is also unsure if it has dropped a path for its hops,
 * since a longer path with fewer hops may have been dropped before. */
FR_INLINE Outcome search_quickly(Finder *finder, int32_t stage, bool is_patient) {
    PathSearch *self = finder->paths;
    const Model *model = finder->model;
    const Adjacency adjacency = model->forward;
    const uint8_t *links = finder->current.links;
    const int32_t *distance = model->distance;
    const int32_t most_hops = model->condition.max_hops ? model->condition.max_hops : INT32_MAX;
    const int64_t *shortest = self->shortest;
    Label *labels = self->labels;
    Outcome failure = NO_PATH;
    clear(self, model->node_count, true);
    clear_agenda(&self->agenda);
    start_at(self, model->problem->terminals[stage]);
    for (int32_t from = 0, count = 1; from >= 0; from = take(&self->agenda)) {
        const Label at = labels[from];
        if (is_patient && from) {
            if (at.length >= shortest[at.node]) continue;
            if (settle(finder, from, stage)) return FOUND;
        }
        const Step *step = adjacency.steps + adjacency.first[at.node];
        for (const Step *end = adjacency.steps + adjacency.first[at.node + 1]; step < end; step++) {
            const int32_t head = step->head, standing = links[step->link];
            const int64_t length = at.length + step->amount;
            if ((length >= shortest[head]) | (standing == DOWN)) continue;
            if (at.hops + distance[head] >= most_hops) {
                failure = UNSURE;
                continue;
            }
            if (count == self->most_labels) return UNSURE;
            const int32_t price = at.price + (standing != UP);
            labels[count] = (Label){length, head, step->link, from, at.hops + 1, price, false};
            if (!is_patient && settle(finder, count, stage)) return FOUND;
            if (standing == UP) put_free(&self->agenda, count++);
            else put(&self->agenda, count++, price + distance[head]);
        }
    }
    return failure;
}

/* Extends the starting labels until `wanted` of the terminals after `stage` have one (Bellman and
 * Ford). If it returns false, `shortest` has the least length to each node.
 *
 * Without `most_hops`, a node has one label, which is improved in place. That can only shorten the
 * paths that already extend it. With it, a node has a label for each number of hops, and the queue
 * takes them in that order, so a label is final before it is extended. */
static bool search_thoroughly(Finder *finder, Adjacency adjacency, int32_t most_hops, int32_t stage,
                              int32_t wanted) {
    PathSearch *self = finder->paths;
    const int32_t ring = 2 * finder->model->node_count + 1;
    int32_t front = 0, back = 0;
    for (; back < self->label_count; back++) self->labels[self->queue[back] = back].queued = true;
    for (uint32_t visits = 1; front != back; visits++, front = (front + 1) % ring) {
        if (visits % LABELS_BETWEEN_POLLS == 0 && fr_cancelled(finder->run, finder->worker)) break;
        const int32_t from = self->queue[front];
        self->labels[from].queued = false;
        const Label at = self->labels[from];
        if (most_hops && at.hops == most_hops) break;
        for (int32_t k = adjacency.first[at.node]; k < adjacency.first[at.node + 1]; k++) {
            const Step step = adjacency.steps[k];
            const int64_t length = at.length + step.amount;
            if (length >= self->shortest[step.head] || finder->current.links[step.link] == DOWN)
                continue;
            int32_t label = self->newest[step.head];
            if (label < 0 && finder->model->rank[step.head] > stage)
                self->hits[self->hit_count++] = self->label_count;
            if (label < 0 || (most_hops && self->labels[label].hops <= at.hops)) {
                assert(self->label_count < self->most_labels);
                label = self->newest[step.head] = self->label_count++;
                self->labels[label].queued = false;
            }
            if (!self->labels[label].queued) {
                self->queue[back] = label;
                back = (back + 1) % ring;
                assert(back != front);
            }
            const int32_t hops = most_hops ? at.hops + 1 : 0;
            self->labels[label] = (Label){length, step.head, step.link, from, hops, 0, true};
            self->shortest[step.head] = length;
            if (self->hit_count == wanted) return true;
        }
    }
    return false;
}

/* Searches thoroughly from the terminal of a stage. Unless `is_limited`, it goes on to the end. */
static bool search_stage(Finder *finder, int32_t stage, bool is_limited) {
    const Model *model = finder->model;
    clear(finder->paths, model->node_count, is_limited);
    start_at(finder->paths, model->problem->terminals[stage]);
    return search_thoroughly(finder, model->forward, model->condition.max_hops, stage,
                             is_limited ? targets_wanted(model, stage) : -1);
}

/* Adds the paths to the targets that the last search reached to the witness, each from its start.
 */
static void add_paths(Finder *finder, int32_t stage) {
    PathSearch *self = finder->paths;
    for (int32_t i = 0; i < self->hit_count; i++) {
        int32_t hops = 0;
        for (const Label *at = &self->labels[self->hits[i]]; at->previous >= 0;
             at = &self->labels[at->previous]) {
            assert(hops < finder->model->node_count);
            self->route[hops++] = at->link;
        }
        while (hops--) add_link(finder, self->route[hops], stage);
    }
}

/* Returns whether all links into the targets are down, which a search would take long to learn. */
static bool are_targets_cut_off(const Finder *finder) {
    const Model *model = finder->model;
    for (int32_t i = 1; i < model->problem->terminal_count; i++) {
        const int32_t target = model->problem->terminals[i];
        for (int32_t k = model->backward.first[target]; k < model->backward.first[target + 1]; k++)
            if (finder->current.links[model->backward.steps[k].link] != DOWN) return false;
    }
    return true;
}

/* Looks for a path depth first, always towards the targets if it can, and visits no node twice. So
 * it is cheap, and may miss one. Returns the path's hops, or 0. Its links are in `route`. */
static int32_t search_greedily(Finder *finder) {
    PathSearch *self = finder->paths;
    const Model *model = finder->model;
    const Adjacency adjacency = model->forward;
    const int32_t most_hops = model->condition.max_hops ? model->condition.max_hops : INT32_MAX;
    const int32_t source = model->problem->terminals[0];
    const uint64_t number = self->seen[source] = ++self->greedy_searches;
    const Step *steps = adjacency.steps;
    Visit at = {steps + adjacency.first[source], steps + adjacency.first[source + 1], 0};
    for (int32_t hops = 0;;) {
        if (at.next == at.end) {
            if (!hops) return 0;
            at = self->visits[--hops];
            continue;
        }
        const Step step = *at.next++;
        const int64_t length = at.length + step.amount;
        if ((self->seen[step.head] == number) | (finder->current.links[step.link] == DOWN) |
            (length >= self->ceiling[step.head]) | (hops + model->distance[step.head] >= most_hops))
            continue;
        self->seen[step.head] = number;
        self->route[hops] = step.link;
        self->visits[hops++] = at;
        if (model->rank[step.head] > 0) return hops;
        at = (Visit){steps + adjacency.first[step.head], steps + adjacency.first[step.head + 1],
                     length};
    }
}

/* Appends the undecided elements of the path in `route` to the branches, and makes them down, so
 * that no other spare takes them. Returns the probability that one of them fails. */
static double take_spare(Finder *finder, int32_t hops) {
    const Model *model = finder->model;
    double fails = 0;
    for (const int32_t *link = finder->paths->route; hops--; link++) {
        for (int32_t k = model->needs.first[*link]; k < model->needs.first[*link + 1]; k++) {
            const int32_t element = model->needs.items[k];
            if (finder->current.elements[element] != UNDECIDED) continue;
            finder->branches[finder->branch_count++].element = element;
            decide(&finder->current, element, DOWN);
            fails = model->down[element] + model->up[element] * fails;
        }
    }
    return fails;
}

/* Bounds the branches from `first` on, which are those of one path, by spare paths.
 *
 * A spare shares no undecided element with that path or with another spare. So the spares fail
 * independently of each other and of the branch, and the condition is broken only if all do. */
static void bound_by_spares(Finder *finder, int32_t first, double enough) {
    const int32_t end = finder->branch_count;
    double bound = 1, likeliest = 0;
    for (int32_t i = first; i < end; i++)
        likeliest = FR_MAX(likeliest, finder->model->down[finder->branches[i].element]);
    decide_branches(finder, first, DOWN);
    for (int spares = 0; spares < MOST_SPARES && bound * likeliest > enough; spares++) {
        const int32_t hops = are_targets_cut_off(finder) ? 0 : search_greedily(finder);
        if (!hops) break;
        bound *= take_spare(finder, hops);
    }
    decide_branches(finder, end, UNDECIDED);
    finder->branch_count = end;
    for (int32_t i = first; i < end; i++) finder->branches[i].bound = bound;
}

/* Returns whether the paths that the last search found keep to half of each limit. Any two of their
 * targets are then joined within the limits through their start, which meets all later stages. */
static bool are_within_half(const Finder *finder) {
    const PathSearch *self = finder->paths;
    const fr_condition *condition = &finder->model->condition;
    for (int32_t i = 0; i < self->hit_count; i++) {
        const Label *hit = &self->labels[self->hits[i]];
        if (2 * hit->length > condition->limit) return false;
        if (condition->max_hops && 2 * hit->hops > condition->max_hops) return false;
    }
    return true;
}

bool fr_find_paths(Finder *finder, int32_t stage, double enough) {
    const int32_t first = finder->branch_count, stage_count = finder->model->stage_count;
    for (int32_t i = stage; i < stage_count; i++) {
        if (i > stage && i % 16 == 0 && fr_cancelled(finder->run, finder->worker)) return false;
        /* Several stages share most of their links, so patience pays. */
        Outcome outcome =
            stage_count > 1 ? search_quickly(finder, i, true) : search_quickly(finder, i, false);
        if (outcome == NO_PATH || (outcome == UNSURE && !search_stage(finder, i, true)))
            return false;
        add_paths(finder, i);
        if (are_within_half(finder)) break;
    }
    if (stage_count == 1 && finder->branch_count > first) bound_by_spares(finder, first, enough);
    return true;
}

int64_t fr_least_sum(Finder *finder) {
    const Model *model = finder->model;
    int64_t worst = 0;
    for (int32_t stage = 0; stage < model->stage_count && worst < ENDLESS; stage++) {
        if (fr_cancelled(finder->run, finder->worker)) break;
        search_stage(finder, stage, false);
        int64_t nearest = ENDLESS, farthest = 0;
        for (int32_t i = stage + 1; i < model->problem->terminal_count; i++) {
            int64_t length = finder->paths->shortest[model->problem->terminals[i]];
            nearest = FR_MIN(nearest, length);
            farthest = FR_MAX(farthest, length);
        }
        worst = FR_MAX(worst, model->condition.any_target ? nearest : farthest);
    }
    return worst < ENDLESS ? worst : -1;
}

/* Sets each node's ceiling. With one stage, it is lowered by the node's distance from the targets,
 * which keeps every search away from the links that no short path can use. */
static void set_ceilings(Finder *finder) {
    PathSearch *self = finder->paths;
    const Model *model = finder->model;
    for (int32_t node = 0; node < model->node_count; node++)
        self->ceiling[node] = model->condition.limit + 1;
    if (model->stage_count > 1) return;
    clear(self, model->node_count, true);
    for (int32_t i = 1; i < model->problem->terminal_count; i++)
        start_at(self, model->problem->terminals[i]);
    search_thoroughly(finder, model->backward, 0, INT32_MAX, -1);
    fr_check_cancelled(finder->run);
    for (int32_t node = 0; node < model->node_count; node++)
        self->ceiling[node] -= self->shortest[node];
}

PathSearch *fr_new_path_search(Finder *finder) {
    Run *run = finder->run;
    const Model *model = finder->model;
    const int32_t nodes = model->node_count;
    int64_t labels = (int64_t)nodes * FR_MAX(LABELS_A_NODE, model->condition.max_hops + 1);
    labels += LABELS_A_LINK * (int64_t)model->link_count;
    if (labels > INT32_MAX) fr_fail(run, FR_OUT_OF_MEMORY);
    PathSearch *self = finder->paths = FR_ZEROED(run, PathSearch, 1);
    self->ceiling = FR_NEW(run, int64_t, nodes);
    self->shortest = FR_NEW(run, int64_t, nodes);
    self->newest = FR_NEW(run, int32_t, nodes);
    self->labels = FR_NEW(run, Label, labels);
    self->most_labels = (int32_t)labels;
    self->agenda = new_agenda(run, nodes, labels);
    self->queue = FR_NEW(run, int32_t, 2 * nodes + 1);
    self->hits = FR_NEW(run, int32_t, nodes);
    self->route = FR_NEW(run, int32_t, nodes);
    self->visits = FR_NEW(run, Visit, nodes);
    self->seen = FR_ZEROED(run, uint64_t, nodes);
    /* This runs on the calling thread, whichever worker the finder is for. */
    Finder own = *finder;
    own.worker = 0;
    set_ceilings(&own);
    return self;
}
