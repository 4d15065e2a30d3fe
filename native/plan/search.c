/* Searches for a cheap tree, for a time in proportion to what the best one so far would cost.
 *
 * Time is estimated, and the random numbers have a fixed seed. So the same problem and options get
 * the same plan, and the same result to the last bit. The machine's pace matters only while the
 * best tree is beyond the time limit.
 */
#include <math.h>
#include <string.h>

#include "../pace.h"
#include "estimate.h"

/* The first round anneals for this many nanoseconds an edge. Each round also spends this fraction
 * of its effort on new orders. */
static const double FIRST_EFFORT = 4000, ORDERS_FRACTION = 0.2;
/* A longer annealing can afford to start hotter, by this much for each doubling of its iterations.
 */
static const double TEMPERATURE_PER_DOUBLING = 0.03;
/* A problem is heavy once the search has spent the first of these, or if its best plan takes the
 * second. */
static const double HEAVY_SEARCH = 5e7, HEAVY_PLAN = 2e10;
/* For a heavy problem, many rounds of this many iterations at random temperatures find better
 * trees than a few long ones do. This fraction of them starts from the best tree so far. */
static const double MOST_ITERATIONS = 400, ROUNDS_FROM_THE_BEST = 0.3;
/* A plan gains on another if it takes less than this fraction of its work. */
static const double GAIN = 0.85;
/* The part of its budget that the search gets for a quick plan, while `orders_suffice`. */
static const double FRACTION_IF_ORDERS_SUFFICE = 0.15;
/* A quick plan takes less work than the first of these, plus the second for each edge. */
static const double QUICK_PLAN = 1e8, QUICK_EDGE = 5e4;
/* Slower plans differ several times by luck, so a search for one gets at least the budget of this
 * many passes. */
static const double PASSES_OF_A_SLOW_PLAN = 2.5;
/* The search stops if its best plan is this many times too slow, since it never gains so much. */
static const double OUT_OF_REACH = 1000;
/* A step holds a key, two places in a hash table and two masses for each state. */
static const double BYTES_PER_STATE = 32;
/* Crossings get this part of the budget. For each edge, that must come to the first of these before
 * planarity is tested. It and the search so far must come to the second before they are counted. */
static const double CROSSINGS_FRACTION = 0.25, WORK_BEFORE_A_TEST = 1000,
                    WORK_BEFORE_A_COUNT = 20000;
/* Search cannot bring a plan that is this wide within reach. */
enum { MAX_SEARCHED_WIDTH = FR_MAX_WIDTH + 3 };
/* An order that is this much wider than the narrowest is not worth finishing. */
enum { HOPELESS_EXCESS = 4 };
/* With more nodes than this, the planner's arrays outgrow the cache, so it makes fewer passes. */
enum { LARGE_GRAPH = 2048 };
/* With more nodes than this, even an order that is abandoned takes about a tenth of a second. */
enum { HUGE_GRAPH = 8192 };

typedef struct {
    Run *run;
    ReducedGraph graph;
    bool needs_boundary_terminal;
    bool may_split; /* the pass can hold tables in split form */
    /* Split tables and crossings are taken into account. On an irregular network with small tables
     * they only mislead the search. */
    bool expects_large_tables;
    bool has_tested_planarity, has_tried_crossings;
    double passes;     /* how many forward passes the plan's use is worth */
    double rival_work; /* of another way to solve the block */
    Random random;
    int32_t *order;
    TableShape *shapes;
    float *work;
    Tree best, round_best, trial; /* of the whole search, of the current round, and being tried */
    int32_t narrowest;            /* the least width of any tree so far */
    bool is_best_measured;        /* `shapes` and `work` are those of the best tree */
    /* The network seems to have a plain shape that the orders find, so the search gets a smaller
     * budget. Either annealing has hardly improved the best order, or it has not yet been tried and
     * a frontier order is far ahead. */
    bool orders_suffice;
    double least_order_work; /* of any tree before annealing */
    double spent;            /* the work of the search itself */
} Search;

/* Copies `tree` over `incumbent` if it is better, and returns whether it was. A tree that the
 * kernel can run beats one that is too wide, and otherwise the less work wins. */
static bool keep_if_better(const Search *s, Tree *incumbent, const Tree *tree) {
    bool fits = tree->width <= FR_MAX_WIDTH, fitted = incumbent->width <= FR_MAX_WIDTH;
    if (fits == fitted ? tree->work >= incumbent->work : !fits) return false;
    Join *joins =
        memcpy(incumbent->joins, tree->joins, (size_t)(s->graph.edge_count - 1) * sizeof(Join));
    *incumbent = *tree;
    incumbent->joins = joins;
    return true;
}

/* Measures the trial tree, and keeps it if it is the best of the round or of the search. */
static void consider_trial(Search *s) {
    /* A tree that is too wide for the kernel loses to any that is not, whatever its work. */
    double most_work = s->round_best.width <= FR_MAX_WIDTH ? s->round_best.work : INFINITY;
    double reached = fr_measure_tree_within(s->run, &s->graph, &s->trial, s->shapes, s->work,
                                            most_work, s->narrowest);
    s->spent += 160.0 * reached * s->graph.edge_count;
    s->narrowest = FR_MIN(s->narrowest, s->trial.width);
    s->is_best_measured = false;
    if (s->trial.work > most_work) return;
    s->least_order_work = FR_MIN(s->least_order_work, s->trial.work);
    keep_if_better(s, &s->round_best, &s->trial);
    s->is_best_measured = keep_if_better(s, &s->best, &s->trial);
}

/* Returns the nearest terminal at or before `position` in the order, wrapping round at its
 * start. */
static int32_t terminal_before(const Search *s, int32_t position) {
    while (!(s->graph.roles[s->order[position]] & NODE_TERMINAL))
        position = (position ? position : s->graph.node_count) - 1;
    return s->order[position];
}

/* Makes the order for one attempt, and returns the work that this took, or a negative number if it
 * got too wide. The first attempts use settings that usually do well, and later ones random
 * settings. */
static double make_order(Search *s, int32_t attempt) {
    const ReducedGraph *graph = &s->graph;
    Random *random = &s->random;
    fr_plan_kind kind = s->run->options.plan;
    bool is_frontier = kind == FR_PLAN_AUTO ? attempt % 2 : kind == FR_PLAN_FRONTIER;
    float noise = attempt < 3 ? 0.1f : 2 * random_fraction(random);
    if (attempt == 0 && graph->node_count > LARGE_GRAPH) noise = 0;
    if (!is_frontier) {
        int32_t most_width = FR_MIN(s->narrowest + HOPELESS_EXCESS, ABANDONED_WIDTH);
        return fr_elimination_order(s->run, graph, attempt > 0, noise, most_width, random,
                                    s->order);
    }

    int32_t away_from = attempt < 2 ? 0 : random_below(random, graph->node_count);
    if (attempt >= 2 && s->best.boundary_terminal >= 0 && random_below(random, 2))
        away_from = s->best.boundary_terminal;
    float wait_weight = attempt < 2 ? 4 : powf(10, 3 * random_fraction(random) - 2.5f);
    FrontierRule rule = {.start = fr_farthest_from(s->run, graph, away_from, s->order),
                         .wait_weight = wait_weight,
                         .noise = noise / 2};
    return fr_frontier_order(s->run, graph, &rule, random, s->order);
}

/* Makes an order and its tree, and considers that both as it is and rerooted at a terminal. */
static void try_order(Search *s, int32_t attempt) {
    const ReducedGraph *graph = &s->graph;
    double work = make_order(s, attempt);
    s->spent += fabs(work) + 100.0 * graph->edge_count;
    if (work < 0) return;
    fr_tree_from_order(s->run, graph, s->order, &s->trial);
    int32_t position = graph->node_count - 1;
    if (attempt > 2 && !random_below(&s->random, 3))
        position = random_below(&s->random, position + 1);
    s->trial.boundary_terminal = s->needs_boundary_terminal ? terminal_before(s, position) : -1;
    bool may_reroot = s->needs_boundary_terminal && s->run->options.plan != FR_PLAN_FRONTIER;
    /* The first plan of a large graph is often the last, and measuring it once is enough. */
    bool only_rerooted = may_reroot && attempt == 0 && graph->node_count > LARGE_GRAPH;
    if (!only_rerooted) consider_trial(s);
    if (may_reroot && (fr_root_at_terminal(s->run, graph, &s->trial) || only_rerooted))
        consider_trial(s);
    fr_check_cancelled(s->run);
}

/* Returns whether the best plan is quick, either in all or for the size of its network. */
static bool is_quick(const Search *s) {
    return s->best.work < QUICK_PLAN + QUICK_EDGE * s->graph.edge_count;
}

/* Returns the work beyond which a tree will not be run. The first trees of an easy network can be
 * very slow, and are no reason to measure the machine's pace. */
static double most_work_to_run(const Search *s) {
    const double wanted = s->spent > HEAVY_SEARCH ? s->passes * s->best.work : 0;
    return fmin(s->rival_work, fr_allowed_work(s->run, wanted));
}

/* Returns the work that the search may spend in all. */
static double whole_budget(const Search *s) {
    const double work = s->passes * s->best.work, most_work = most_work_to_run(s);
    if (work > most_work) return planning_budget(most_work);
    return planning_budget(is_quick(s) ? work : fmax(work, PASSES_OF_A_SLOW_PLAN * s->best.work));
}

/* Returns the work that the search may still spend. */
static double budget_left(const Search *s) {
    if (s->spent == 0) return INFINITY;
    return whole_budget(s) * (s->orders_suffice && is_quick(s) ? FRACTION_IF_ORDERS_SUFFICE : 1) -
           s->spent;
}

static void clear_tree(Tree *tree) {
    *tree = (Tree){
        .joins = tree->joins, .boundary_terminal = -1, .width = ABANDONED_WIDTH, .work = INFINITY};
}

/* Returns what the estimates should assume. Crossings are counted once the budget allows that.
 * Until then, a nearly planar network is one with few links a node, and a width near the square
 * root of its size. */
static Planarity find_planarity(Search *s) {
    ReducedGraph *graph = &s->graph;
    if (graph->estimates.planarity == MEASURED) return MEASURED;
    const double allowed = s->expects_large_tables ? CROSSINGS_FRACTION * whole_budget(s) : 0;
    if (!s->has_tested_planarity && allowed > WORK_BEFORE_A_TEST * graph->edge_count) {
        s->has_tested_planarity = true;
        if (fr_has_no_crossing(s->run, graph)) return MEASURED;
    }
    if (!s->has_tried_crossings &&
        FR_MIN(allowed, s->spent) > WORK_BEFORE_A_COUNT * graph->edge_count) {
        s->has_tried_crossings = true;
        const double work = fr_mark_crossings(s->run, graph, allowed);
        s->spent += fabs(work);
        if (work > 0) return MEASURED;
    }
    int32_t width = s->narrowest - 1;
    bool is_dense = graph->edge_count > 2.1 * graph->node_count;
    return is_dense || (width > 6 && width * width > 1.4 * graph->node_count) ? NONPLANAR
                                                                              : NEARLY_PLANAR;
}

/* Returns whether the search has shown that the problem takes long. */
static bool is_heavy(const Search *s) {
    return s->spent > HEAVY_SEARCH || (s->spent > 0 && s->passes * s->best.work > HEAVY_PLAN);
}

/* Chooses the estimates, and measures the trees again if the choice changed. */
static void choose_estimates(Search *s) {
    ReducedGraph *graph = &s->graph;
    s->expects_large_tables |= s->orders_suffice || is_heavy(s);
    const Planarity planarity = find_planarity(s);
    const bool splits = s->may_split && s->expects_large_tables;
    const bool has_same_sizes = graph->estimates.sizes && planarity == graph->estimates.planarity;
    if (has_same_sizes && splits == graph->estimates.splits) return;
    graph->estimates = fr_estimates(planarity, splits);
    /* The search only ever starts to expect split tables, which changes nothing for small ones. */
    const float most_states = FR_MAX(s->best.most_states, s->round_best.most_states);
    if (has_same_sizes && !may_be_split(&graph->estimates, most_states)) return;
    s->is_best_measured = false;
    if (isfinite(s->best.work)) {
        double before = s->best.work;
        fr_measure_tree(s->run, graph, &s->best, s->shapes, s->work);
        s->least_order_work *= s->best.work / before;
    }
    if (isfinite(s->round_best.work))
        fr_measure_tree(s->run, graph, &s->round_best, s->shapes, s->work);
}

/* Returns a low estimate of the memory that the best tree needs. Afterwards `shapes` and `work` are
 * those of that tree. */
static double least_bytes(Search *s) {
    const ReducedGraph *graph = &s->graph;
    int32_t width = s->narrowest - 1;
    bool is_nonplanar =
        width * width > 2 * graph->node_count; /* a stricter test than choose_estimates has */
    double states = 0;
    if (!s->is_best_measured) fr_measure_tree(s->run, graph, &s->best, s->shapes, s->work);
    s->is_best_measured = true;
    for (int32_t vertex = graph->edge_count; vertex < 2 * graph->edge_count - 1; vertex++)
        if (s->shapes[vertex].width > 6)
            states = fmax(
                states, fr_fewest_states(&s->shapes[vertex],
                                         is_nonplanar && (graph->estimates.planarity != MEASURED ||
                                                          s->shapes[vertex].crossings > 8)));
    return states * (s->may_split ? sizeof(double) : BYTES_PER_STATE);
}

/* Finds s->best in rounds. Each tries new orders and anneals the best of them, with twice the
 * effort of the last up to a limit. It ends when the budget is spent, the gains stop, or no plan
 * can be within the limits. */
static void search(Search *s) {
    double iteration_work = fr_iteration_work(&s->graph), work_at_last_gain = INFINITY,
           spent_at_last_gain = 0;
    bool anneals = s->run->options.plan != FR_PLAN_FRONTIER && isfinite(iteration_work);
    int32_t attempt = 0;
    choose_estimates(s);
    s->narrowest = ABANDONED_WIDTH;
    s->least_order_work = INFINITY;
    for (double effort = FIRST_EFFORT * s->graph.edge_count; budget_left(s) > 0; effort *= 2) {
        const bool is_long = is_heavy(s) && effort > MOST_ITERATIONS * iteration_work;
        if (is_long) effort = MOST_ITERATIONS * iteration_work;
        double until = s->spent + effort * ORDERS_FRACTION / (is_long ? 4 : 1);
        do {
            double before = s->best.work;
            try_order(s, attempt++);
            /* The second order is the first frontier order, unless a kind of plan was asked for. */
            if (attempt == 2 && s->run->options.plan == FR_PLAN_AUTO)
                s->orders_suffice = s->best.work < before / 3;
        } while ((s->spent < until || attempt < 3) && budget_left(s) > 0);
        if (s->narrowest > MAX_SEARCHED_WIDTH) return;
        choose_estimates(s);

        double iterations = FR_MIN(effort, budget_left(s)) / iteration_work;
        if (anneals && iterations >= 4 && isfinite(s->round_best.work)) {
            double temperature = TEMPERATURE_PER_DOUBLING * log2(iterations);
            if (is_long) temperature *= 0.25 + 0.55 * random_fraction(&s->random);
            if (is_long ? random_fraction(&s->random) < ROUNDS_FROM_THE_BEST
                        : budget_left(s) < 2 * effort)
                keep_if_better(s, &s->round_best, &s->best);
            s->spent += fr_anneal(s->run, &s->graph, &s->round_best, (int32_t)iterations,
                                  temperature, &s->random);
            if (keep_if_better(s, &s->best, &s->round_best)) s->is_best_measured = false;
            s->orders_suffice = s->best.work > GAIN * s->least_order_work;
        }
        clear_tree(&s->round_best);
        if (s->spent > 1e8 && least_bytes(s) > 4.0 * (double)s->run->options.memory_limit) return;
        if (s->best.work > OUT_OF_REACH * most_work_to_run(s) && s->spent > 2e7) return;
        if (s->best.work < GAIN * work_at_last_gain) {
            work_at_last_gain = s->best.work;
            spent_at_last_gain = s->spent;
        } else if ((s->orders_suffice || is_quick(s)) && s->spent > 6 * spent_at_last_gain &&
                   s->spent > PLANNING_FRACTION / 6 * s->passes * s->best.work) {
            return; /* the last gain was long ago */
        }
    }
}

/* Appends the best tree's joins to those that built the edges, which gives one tree over the
 * block's links. Copies their work to `work`, and returns the root. */
static int32_t append_best_tree(Search *s, const Block *block, float *work) {
    ReducedGraph *graph = &s->graph;
    int32_t leaves = graph->edge_count, offset = block->link_count + graph->join_count - leaves;
    for (int32_t i = 0; i < leaves - 1; i++) {
        Join *join = &graph->joins[graph->join_count++];
        for (int side = 0; side < 2; side++) {
            int32_t vertex = s->best.joins[i].side[side];
            join->side[side] = vertex < leaves ? graph->edges[vertex].vertex : vertex + offset;
        }
        work[leaves + i + offset] = s->work[leaves + i];
    }
    return s->best.root + offset;
}

/* Plans a reduced graph of two or more edges. Returns the root of the tree over the block's links,
 * or -1 if it is too wide. */
static int32_t plan_reduced_graph(Search *s, Block *block, float *work) {
    Run *run = s->run;
    int32_t edges = s->graph.edge_count, root = -1;
    int32_t least_width = s->graph.node_count > HUGE_GRAPH ? fr_least_width(run, &s->graph) : 0;
    if (least_width > FR_MAX_WIDTH) {
        block->plan.width = FR_MIN(least_width, ABANDONED_WIDTH);
        return -1;
    }
    s->order = FR_NEW(run, int32_t, s->graph.node_count);
    s->shapes = FR_NEW(run, TableShape, 2 * edges);
    s->work = FR_NEW(run, float, 2 * edges);
    Join *joins = FR_NEW(run, Join, 3 * (size_t)edges);
    s->best.joins = joins;
    s->round_best.joins = joins + edges;
    s->trial.joins = joins + 2 * (size_t)edges;
    clear_tree(&s->best);
    clear_tree(&s->round_best);
    search(s);

    block->plan.width = FR_MAX(s->best.width, block->plan.width);
    if (isfinite(s->best.work)) {
        block->plan.least_bytes = least_bytes(s);
        block->plan.splits = s->graph.estimates.splits;
        root = append_best_tree(s, block, work);
    }
    fr_free(run, s->order);
    fr_free(run, s->shapes);
    fr_free(run, s->work);
    fr_free(run, joins);
    return root;
}

void fr_plan_tree(Run *run, Block *block, const ReducedGraph *graph, double passes,
                  double rival_work) {
    Search s = {.run = run,
                .graph = *graph,
                .passes = passes,
                .rival_work = rival_work,
                .may_split = passes == 1 && !block->has_variables,
                .needs_boundary_terminal = !block->has_boundary,
                .random = (Random)1};
    float *work = FR_NEW(run, float, 2 * block->link_count);
    for (int32_t i = 0; i < s.graph.join_count; i++) work[block->link_count + i] = SMALL_STEP_WORK;

    block->plan.width = FR_MIN(block->node_count, 3); /* what merging links in series takes */
    int32_t root =
        s.graph.edge_count > 1 ? plan_reduced_graph(&s, block, work) : s.graph.edges->vertex;
    block->plan.gave_up = root < 0;
    if (root >= 0) {
        if (s.needs_boundary_terminal)
            block->roles[s.graph.block_node[s.best.boundary_terminal]] |= NODE_BOUNDARY;
        fr_write_steps(run, &block->plan, s.graph.joins, block->link_count, root, work);
        block->plan.total_work = FR_MAX(block->plan.total_work, s.best.work);
    }
    fr_free(run, work);
}
