/* Searches for a cheap tree, for a time in proportion to what the best one so far would cost.
 *
 * Time is estimated, never read from a clock, and the random numbers have a fixed seed. So the same
 * problem always gets the same plan, and its result is the same to the last bit.
 */
#include "plan.h"

#include <math.h>
#include <string.h>

#include "estimate.h"

/* Planning takes about this share of the best plan's work, and at most this many nanoseconds. */
static const double SHARE = 0.18, MOST_PLANNING = 3e9;
/* The first round's annealing, in nanoseconds for each piece; orders get a part as much again. */
static const double EFFORT = 4000, ORDERS = 0.2;
static const double HEAT = 0.2;
/* Later rounds do not gain this factor on the first. */
static const double OUT_OF_REACH = 1000;
/* A step holds its input, its output and the states in flight between them. */
static const double BYTES_PER_STATE = 48;
/* Search cannot bring a plan that is this wide within reach. */
enum { WORTH_SEARCHING = FR_MAX_WIDTH + 3 };
/* With more nodes than this, every pass over the core or a tree waits for memory. */
enum { LARGE_CORE = 2048 };

typedef struct {
    Run *run;
    Core core;
    bool needs_anchor;
    Random random;
    int32_t *order;
    Shape *shapes;
    float *work;
    Tree best, leader, trial; /* of the whole search, of the current round, and being tried */
    int32_t narrowest;        /* of all trees so far */
    bool is_best_measured;    /* `shapes` and `work` are those of the best tree */
    double spent;
} Search;

static bool keep_if_better(const Search *s, Tree *kept, const Tree *tree) {
    bool fits = tree->width <= FR_MAX_WIDTH, fitted = kept->width <= FR_MAX_WIDTH;
    if (fits == fitted ? tree->work >= kept->work : !fits) return false;
    Fork *forks =
        memcpy(kept->forks, tree->forks, (size_t)(s->core.piece_count - 1) * sizeof(Fork));
    *kept = *tree;
    kept->forks = forks;
    return true;
}

static void consider_trial(Search *s) {
    fr_measure_tree(s->run, &s->core, &s->trial, s->shapes, s->work);
    s->spent += 160.0 * s->core.piece_count;
    s->narrowest = FR_MIN(s->narrowest, s->trial.width);
    keep_if_better(s, &s->leader, &s->trial);
    s->is_best_measured = keep_if_better(s, &s->best, &s->trial);
}

/* The nearest terminal at or before `position` in the order, going round if need be. */
static int32_t terminal_before(const Search *s, int32_t position) {
    while (!(s->core.roles[s->order[position]] & NODE_TERMINAL))
        position = (position ? position : s->core.node_count) - 1;
    return s->order[position];
}

static double make_order(Search *s, int32_t attempt) {
    const Core *core = &s->core;
    Random *random = &s->random;
    fr_plan_kind kind = s->run->options.plan;
    bool sweeps = kind == FR_PLAN_AUTO ? attempt % 2 : kind == FR_PLAN_FRONTIER;
    float noise = attempt < 3 ? 0.1f : 2 * random_fraction(random);
    if (attempt == 0 && core->node_count > LARGE_CORE) noise = 0;
    if (!sweeps) return fr_order_by_elimination(s->run, core, attempt > 0, noise, random, s->order);

    int32_t away_from = attempt < 2 ? 0 : random_below(random, core->node_count);
    if (attempt >= 2 && s->best.anchor >= 0 && random_below(random, 2)) away_from = s->best.anchor;
    float patience = attempt < 2 ? 4 : powf(10, 3 * random_fraction(random) - 2.5f);
    return fr_order_by_sweep(s->run, core, away_from, patience, noise / 2, random, s->order);
}

static void try_order(Search *s, int32_t attempt) {
    const Core *core = &s->core;
    double work = make_order(s, attempt);
    s->spent += fabs(work) + 100.0 * core->piece_count;
    if (work < 0) return;
    fr_tree_from_order(s->run, core, s->order, &s->trial);
    int32_t position = core->node_count - 1;
    if (attempt > 2 && !random_below(&s->random, 3))
        position = random_below(&s->random, position + 1);
    s->trial.anchor = s->needs_anchor ? terminal_before(s, position) : -1;
    bool may_turn = s->needs_anchor && s->run->options.plan != FR_PLAN_FRONTIER;
    /* The first plan of a large core is often the last, and measuring it once is enough. */
    bool only_turned = may_turn && attempt == 0 && core->node_count > LARGE_CORE;
    if (!only_turned) consider_trial(s);
    if (may_turn && (fr_root_at_anchor(s->run, core, &s->trial) || only_turned)) consider_trial(s);
    fr_check_cancelled(s->run);
}

static double budget_left(const Search *s) {
    double allowed = 1e9 * s->run->options.most_seconds;
    if (!s->spent) return INFINITY;
    return FR_MIN(SHARE * FR_MIN(s->best.work, allowed), MOST_PLANNING) - s->spent;
}

static void forget_tree(Tree *tree) {
    *tree = (Tree){.forks = tree->forks, .anchor = -1, .width = HOPELESS_WIDTH, .work = INFINITY};
}

/* Networks that are laid on a map have few links a node, and a width near the root of their size.
 */
static void choose_estimates(Search *s) {
    Core *core = &s->core;
    int32_t width = s->narrowest - 1;
    bool is_dense = core->piece_count > 2.1 * core->node_count;
    const Estimates *chosen =
        fr_estimates(is_dense || (width > 6 && width * width > 1.4 * core->node_count));
    if (chosen == core->estimates) return;
    core->estimates = chosen;
    s->is_best_measured = false;
    if (isfinite(s->best.work)) fr_measure_tree(s->run, core, &s->best, s->shapes, s->work);
    if (isfinite(s->leader.work)) fr_measure_tree(s->run, core, &s->leader, s->shapes, s->work);
}

/* A hopeful estimate of the memory that the best tree needs. Leaves its shapes and work measured.
 */
static double least_bytes(Search *s) {
    const Core *core = &s->core;
    int32_t width = s->narrowest - 1;
    bool is_tangled = width * width > 2 * core->node_count; /* beyond doubt */
    double states = 0;
    if (!s->is_best_measured) fr_measure_tree(s->run, core, &s->best, s->shapes, s->work);
    s->is_best_measured = true;
    for (int32_t vertex = core->piece_count; vertex < 2 * core->piece_count - 1; vertex++)
        if (s->shapes[vertex].width > 6)
            states = fmax(states, fr_fewest_states(&s->shapes[vertex], is_tangled));
    return states * BYTES_PER_STATE;
}

/* Each round tries fresh orders and anneals the best of them, for twice as long as the last. */
static void search(Search *s) {
    double sweep_work = fr_sweep_work(&s->core), work_at_last_gain = INFINITY,
           spent_at_last_gain = 0;
    bool anneals = s->run->options.plan != FR_PLAN_FRONTIER && isfinite(sweep_work);
    int32_t attempt = 0;
    choose_estimates(s);
    s->narrowest = HOPELESS_WIDTH;
    for (double effort = EFFORT * s->core.piece_count; budget_left(s) > 0; effort *= 2) {
        double until = s->spent + effort * ORDERS;
        do try_order(s, attempt++);
        while ((s->spent < until || attempt < 3) && budget_left(s) > 0);
        if (s->narrowest > WORTH_SEARCHING) return;
        choose_estimates(s);

        double sweeps = FR_MIN(effort, budget_left(s)) / sweep_work;
        if (anneals && sweeps >= 4 && isfinite(s->leader.work)) {
            if (budget_left(s) < 2 * effort) keep_if_better(s, &s->leader, &s->best);
            s->spent += fr_anneal(s->run, &s->core, &s->leader, (int32_t)sweeps, HEAT, &s->random);
            if (keep_if_better(s, &s->best, &s->leader)) s->is_best_measured = false;
        }
        forget_tree(&s->leader);
        if (s->spent > 1e8 && least_bytes(s) > 4.0 * (double)s->run->options.memory_limit) return;
        if (s->best.work > OUT_OF_REACH * 1e9 * s->run->options.most_seconds) return;
        if (s->best.work < 0.85 * work_at_last_gain) {
            work_at_last_gain = s->best.work;
            spent_at_last_gain = s->spent;
        } else if (s->spent > 6 * spent_at_last_gain && s->spent > SHARE / 6 * s->best.work) {
            return; /* it has stopped paying */
        }
    }
}

/* Appends the best tree's forks to the core's, renumbered. Returns the root. */
static int32_t graft(Search *s, const Block *block, float *work) {
    Core *core = &s->core;
    int32_t leaves = core->piece_count, offset = block->link_count + core->fork_count - leaves;
    for (int32_t i = 0; i < leaves - 1; i++) {
        Fork *fork = &core->forks[core->fork_count++];
        for (int side = 0; side < 2; side++) {
            int32_t vertex = s->best.forks[i].side[side];
            fork->side[side] = vertex < leaves ? core->pieces[vertex].vertex : vertex + offset;
        }
        work[leaves + i + offset] = s->work[leaves + i];
    }
    return s->best.root + offset;
}

/* Writes a tree in postorder, larger subtree first, so that few tables wait at any time. */
static void write_steps(Run *run, Plan *plan, const Fork *forks, int32_t leaves, int32_t root,
                        const float *work) {
    int32_t count = 0, *queue = FR_NEW(run, int32_t, 2 * leaves);
    int32_t *size = FR_NEW(run, int32_t, 2 * leaves), *place = FR_NEW(run, int32_t, 2 * leaves);
    queue[count++] = root;
    for (int32_t i = 0; i < count; i++)
        for (int side = 0; side < 2 && queue[i] >= leaves; side++)
            queue[count++] = forks[queue[i] - leaves].side[side];
    for (int32_t i = count - 1; i >= 0; i--) {
        size[queue[i]] = 1;
        for (int side = 0; side < 2 && queue[i] >= leaves; side++)
            size[queue[i]] += size[forks[queue[i] - leaves].side[side]];
    }
    plan->step_count = count;
    plan->steps = FR_NEW(run, int32_t, count);
    plan->work = FR_NEW(run, float, count);
    place[root] = count - 1;
    for (int32_t i = 0; i < count; i++) {
        int32_t vertex = queue[i], step = place[vertex];
        plan->steps[step] = vertex < leaves ? vertex : STEP_JOIN;
        plan->total_work += plan->work[step] = vertex < leaves ? 0 : work[vertex];
        if (vertex < leaves) continue;
        const int32_t *sides = forks[vertex - leaves].side;
        int smaller = size[sides[1]] <= size[sides[0]];
        place[sides[smaller]] = step - 1;
        place[sides[!smaller]] = step - 1 - size[sides[smaller]];
    }
    fr_free(run, queue);
    fr_free(run, size);
    fr_free(run, place);
}

/* Returns the root of the whole plan, or -1 if every order was hopeless. */
static int32_t plan_core(Search *s, Block *block, float *work) {
    Run *run = s->run;
    int32_t pieces = s->core.piece_count, root = -1;
    s->order = FR_NEW(run, int32_t, s->core.node_count);
    s->shapes = FR_NEW(run, Shape, 2 * pieces);
    s->work = FR_NEW(run, float, 2 * pieces);
    Fork *forks = FR_NEW(run, Fork, 3 * (size_t)pieces);
    s->best.forks = forks;
    s->leader.forks = forks + pieces;
    s->trial.forks = forks + 2 * (size_t)pieces;
    forget_tree(&s->best);
    forget_tree(&s->leader);
    search(s);

    block->plan.width = FR_MAX(s->best.width, block->plan.width);
    if (isfinite(s->best.work)) {
        block->plan.least_bytes = least_bytes(s);
        root = graft(s, block, work);
    }
    fr_free(run, s->order);
    fr_free(run, s->shapes);
    fr_free(run, s->work);
    fr_free(run, forks);
    return root;
}

void fr_plan_block(Run *run, Block *block) {
    Search s = {.run = run, .needs_anchor = !block->holds_kept, .random = 1};
    fr_reduce_block(run, block, &s.core);
    float *work = FR_NEW(run, float, 2 * block->link_count);
    for (int32_t i = 0; i < s.core.fork_count; i++) work[block->link_count + i] = SMALL_STEP_WORK;

    block->plan.width = FR_MIN(block->node_count, 3); /* of a chain */
    int32_t root = s.core.piece_count > 1 ? plan_core(&s, block, work) : s.core.pieces->vertex;
    block->plan.gave_up = root < 0;
    if (root >= 0) {
        if (s.needs_anchor) block->roles[s.core.block_node[s.best.anchor]] |= NODE_KEPT;
        write_steps(run, &block->plan, s.core.forks, block->link_count, root, work);
    }
    fr_free(run, work);
    fr_free_core(run, &s.core);
}
