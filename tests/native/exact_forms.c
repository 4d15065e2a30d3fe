/* Checks the two other ways to solve a block, split tables and subsets of nodes, against brute
 * force and against listed tables. Then makes their allocations fail. */
#include "brute_force.h"
#include "plan/planarity.h"
#include "call.h"

static const double DOWNS[] = {0.5, 0.25, 0.125, 0.75, 0.01, 0x1p-20, 0x1p-40, 1 - 0x1p-30};

static void add_terminals(Case *c, int number) {
    const int nodes = c->problem.node_count;
    c->problem.terminal_count = 0;
    for (int v = 0; v < nodes; v++)
        if (number % 3 == 0 || (number % 3 == 1 && below(5)))
            c->terminals[c->problem.terminal_count++] = v;
    for (int count = number % 3 ? 2 + below(3) : 0; count && c->problem.terminal_count < nodes;
         count--)
        c->terminals[c->problem.terminal_count++] = below(nodes);
}

static void make_dense(Case *c, int nodes, int links, int number) {
    start_case(c, nodes);
    while (c->problem.link_count < links) add_link(c, below(nodes), below(nodes), DOWNS[below(8)]);
    add_terminals(c, number);
}

/* Makes a grid with gaps, diagonals, chains and perhaps chords. */
static void make_nearly_planar(Case *c, int side, int number) {
    start_case(c, side * side);
    for (int v = 0; v < side * side; v++) {
        if (v % side && below(12)) add_link(c, v, v - 1, DOWNS[below(6)]);
        if (v >= side && below(12)) add_link(c, v, v - side, DOWNS[below(6)]);
        if (v % side && v > side && !below(6)) add_link(c, v, v - side - 1, DOWNS[below(6)]);
    }
    for (int chords = below(3); chords; chords--)
        add_link(c, below(side * side), below(side * side), 0.1);
    add_terminals(c, number);
}

static fr_options splitting_options(int most_chunk) {
    fr_options options = random_options();
    options.chunk_states = (size_t)(1 + below(most_chunk));
    return options;
}

static void check_against_brute_force(int number, bool by_subsets) {
    Case c;
    const bool has_variables = by_subsets && number % 2;
    make_dense(&c, has_variables ? 4 + below(3) : 6 + below(3), has_variables ? 10 : 15, number);
    if (has_variables) add_failure_variables(&c);
    fr_options options = splitting_options(1);
    options.plan = by_subsets ? FR_PLAN_AUTO : FR_PLAN_FRONTIER;
    options.force_dense = by_subsets;
    fr_result result = {0};
    expect(!fr_solve(&c.problem, &options, &result) &&
               near(result.unreliability, brute_force(&c.problem, c.terminals[0], false)) &&
               near(result.reliability + result.unreliability, 1),
           by_subsets ? "subsets differ from brute force" : "split tables differ from brute force",
           number);
}

/* Checks both probabilities against a backward pass, which only has listed tables. Neither the
 * threads nor the memory limit may change a bit. */
static void check_against_listed(const Case *c, fr_options options, int number) {
    double importance[MAX_LINKS];
    fr_result listed = {.link_importance = importance}, one = {0}, several = {0};
    bool right = !fr_solve(&c->problem, &(fr_options){.memory_limit = 1u << 30}, &listed);
    options.threads = 1;
    right = right && !fr_solve(&c->problem, &options, &one);
    options.threads = 3;
    options.memory_limit = 4 * one.peak_bytes + (1 << 20);
    right = right && !fr_solve(&c->problem, &options, &several);
    expect(right && near(one.unreliability, listed.unreliability) &&
               near(one.reliability, listed.reliability),
           "differs from listed tables", number);
    expect(one.unreliability == several.unreliability && one.reliability == several.reliability,
           "the bits differ", number);
}

static void check_split_tables(int number) {
    Case c;
    if (number % 4) make_nearly_planar(&c, 5 + below(2), number);
    else make_dense(&c, 13, 30, number);
    check_against_listed(&c, splitting_options(8), number);
}

/* From 16 nodes on, the largest sets are shared among threads. */
static void check_subsets(int number, int nodes) {
    Case c;
    make_dense(&c, nodes, 0, number);
    for (int v = 0; v < nodes; v++)
        for (int step = 1; step <= 2; step++) add_link(&c, v, (v + step) % nodes, DOWNS[below(8)]);
    if (number % 2) add_failure_variables(&c);
    check_against_listed(&c, (fr_options){.memory_limit = 1u << 30, .force_dense = true}, number);
}

/* Checks the states of a boundary, which a split table has to list again at the end. */
static void check_boundary(int number) {
    Case c;
    make_nearly_planar(&c, 5, number);
    memcpy(c.boundary, (int32_t[]){0, 4, 22}, sizeof c.boundary);
    static const uint8_t queries[] = {0, 0, 2, FR_MARKED, 1, 2 | FR_MARKED};
    c.problem.boundary_count = 3;
    c.problem.queries = queries;
    c.problem.query_count = 2;
    double answers[2][2];
    const fr_options options[2] = {{.memory_limit = 1u << 30}, splitting_options(2)};
    bool right = true;
    for (int i = 0; i < 2; i++)
        right = right &&
                !fr_solve(&c.problem, &options[i], &(fr_result){.query_unreliability = answers[i]});
    expect(right && near(answers[1][0], answers[0][0]) && near(answers[1][1], answers[0][1]),
           "a boundary's states differ", number);
}

static void check_allocations(int number) {
    Case c;
    make_nearly_planar(&c, 4, number + 1);
    fr_options options = {
        .memory_limit = 1u << 30, .threads = 2, .chunk_states = 1, .force_dense = number == 3};
    if (number < 2) options.plan = FR_PLAN_FRONTIER;
    fr_result result = {0};
    bool right = !fr_solve(&c.problem, &options, &result);
    for (int64_t i = result.allocations; right && i > 0; i -= 1 + result.allocations / 500) {
        options.failing_allocation = i;
        right = fr_solve(&c.problem, &options, &result) == FR_OUT_OF_MEMORY;
    }
    expect(right, "a failed allocation was not reported", number);
}

/* A triangulated grid is planar, and so is each part of it. With a subdivided K5 or K3,3 among its
 * nodes it is not. */
static void check_planarity(Run *run, const void *job, fr_result *result) {
    (void)job, (void)result;
    enum { SIDE = 6, NODES = SIDE * SIDE };
    for (int number = 0; number < 2000; number++) {
        EdgeEnds edges[3 * NODES + 20];
        int32_t count = 0, nodes = NODES, first = below(NODES), keep = 2 + below(9);
        for (int v = 0; v < NODES; v++) {
            if (v % SIDE && below(keep)) edges[count++] = (EdgeEnds){{v, v - 1}};
            if (v >= SIDE && below(keep)) edges[count++] = (EdgeEnds){{v - SIDE, v}};
            if (v % SIDE && v > SIDE && below(keep)) edges[count++] = (EdgeEnds){{v, v - SIDE - 1}};
        }
        for (int a = 0; a < 6 && number % 3; a++)
            for (int b = 0; b < a; b++) {
                if (number % 3 == 1 ? a == 5 : (a + b) % 2 == 0) continue;
                edges[count++] = (EdgeEnds){{(first + 5 * a) % NODES, nodes}};
                edges[count++] = (EdgeEnds){{(first + 5 * b) % NODES, nodes++}};
            }
        for (int i = count - 1; i > 0; i--) {
            const int other = below(i + 1);
            const EdgeEnds edge = edges[i];
            edges[i] = edges[other];
            edges[other] = edge;
        }
        expect(fr_is_planar(run, nodes, edges, count) == (number % 3 == 0), "planarity is wrong",
               number);
    }
}

int main(void) {
#ifndef THREADS_ONLY
    for (int number = 0; number < 45; number++) check_against_brute_force(number, false);
    for (int number = 0; number < 90; number++) check_against_brute_force(number, true);
    for (int number = 0; number < 60; number++) check_split_tables(number);
    for (int number = 0; number < 60; number++) check_subsets(number, 5 + number % 9);
    for (int number = 0; number < 30; number++) check_boundary(number);
    for (int number = 0; number < 4; number++) check_allocations(number);
    fr_run(&(fr_options){.memory_limit = 1u << 30}, check_planarity, NULL, &(fr_result){0});
#else
    (void)check_against_brute_force, (void)check_boundary, (void)check_allocations,
        (void)check_planarity;
#endif
    for (int number = 0; number < 8; number++) check_split_tables(number);
    check_subsets(0, 16);
    return report("forms");
}
