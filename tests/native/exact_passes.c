/* Checks the exact engine against itself on meshes that are too large for brute force: one plan
 * against another, one thread against several, and the backward pass against forward passes. */
#include "exact_cases.h"

static void check_mesh(int number) {
    Case c;
    make_mesh(&c, number % 4 ? 5 + below(2) : 5);
    if (number % 4 == 0) add_failure_variables(&c);
    double clients[2][MAX_NODES];
    fr_options plain = {.memory_limit = 1u << 30}, options = random_options();
    options.chunk_states = (size_t)(16 + below(100));
    options.threads = 3;
    fr_result reference = {.client_unreliability = clients[0]}, forward = {0};
    fr_result backward = {.client_unreliability = clients[1]};
    bool right = !fr_solve(&c.problem, &plain, &reference) &&
                 !fr_solve(&c.problem, &options, &forward) &&
                 !fr_solve(&c.problem, &options, &backward) &&
                 near(forward.unreliability, reference.unreliability);
    for (int v = 0; right && v < c.problem.node_count; v++)
        right = near(clients[1][v], clients[0][v]);
    expect(right, "depends on the plan, the chunks or the threads", number);
}

/* Checks the backward pass against forward passes, on meshes too large for brute force. Their risks
 * are summed out of tables whose cases list their states in different orders. */
static void check_backward_with_risks(int number) {
    Case c;
    make_mesh(&c, 3 + number % 2);
    add_failure_variables(&c);
    fr_problem *p = &c.problem;
    fr_options options = random_options();
    double clients[MAX_NODES], importance[MAX_LINKS], given[2];
    fr_result full = {.client_unreliability = clients, .link_importance = importance}, plain = {0};
    bool right = !fr_solve(p, &options, &full);
    for (int v = 0; right && v < p->node_count; v++) {
        c.terminals[p->terminal_count++] = v;
        right = !fr_solve(p, &options, &plain) && near(clients[v], plain.unreliability);
        p->terminal_count--;
    }
    int link = below(p->link_count);
    for (int is_down = 0; is_down < 2; is_down++) {
        c.up[link] = 1 - (c.down[link] = is_down);
        right = right && !fr_solve(p, &options, &plain);
        given[is_down] = plain.unreliability;
    }
    expect(right && fabs(importance[link] - (given[1] - given[0])) <= 1e-13 * given[1],
           "the backward pass differs from forward passes", number);
}

/* Checks that neither the threads nor a low memory limit, which rules out remembered transitions,
 * changes a bit of any result. With `side` 8 or more, the tables fill the arena and use threads
 * at the default chunk size. */
static void check_same_bits(int number, int side) {
    Case c;
    fr_options briefly = {.memory_limit = 1u << 30, .most_seconds = 0.15};
    fr_result trial = {0};
    do make_mesh(&c, side);
    while (side >= 8 && (fr_solve(&c.problem, &briefly, &trial) || trial.largest_table < 40000));
    if (number % 3 == 1) c.problem.terminal_count = 1;
    if (number % 3 == 2)
        for (int v = c.problem.terminal_count = 0; v < side * side; v++)
            c.terminals[c.problem.terminal_count++] = v;
    fr_options options = {.memory_limit = 1u << 30,
                          .plan = side < 8 ? (fr_plan_kind)below(3) : FR_PLAN_AUTO,
                          .chunk_states = (size_t)(side < 8 ? 4 + below(30) : 0),
                          .segment_bytes = (size_t)(side < 8 ? 30000 : 0)};
    struct {
        double forward, clients[MAX_NODES], links[MAX_LINKS], links_alone[MAX_LINKS];
    } found[2] = {0};
    bool right = true;
    for (int i = 0; i < 2; i++) {
        fr_result results[3] = {
            {0},
            {.client_unreliability = found[i].clients, .link_importance = found[i].links},
            {.link_importance = found[i].links_alone}};
        for (int k = 0; k < 3; k++) {
            options.threads = i ? 2 + below(3) : 1;
            right = right && !fr_solve(&c.problem, &options, &results[k]);
        }
        found[i].forward = results[0].unreliability;
        if (i) continue;
        fr_options tight = options;
        tight.memory_limit = 2 * results[0].peak_bytes;
        right = right && !fr_solve(&c.problem, &tight, results) &&
                results[0].unreliability == found[0].forward;
    }
    for (int i = 0; i < c.problem.link_count; i++)
        right = right && fabs(found[0].links[i] - found[0].links_alone[i]) < 1e-13;
    expect(right && !memcmp(&found[0], &found[1], sizeof *found), "the bits differ", number);
}

/* Checks that a limit which no machine can meet makes the core measure this one, and refuse. */
static void check_pace(void) {
    Case c;
    start_case(&c, 18);
    for (int v = 0; v < 18; v++) {
        c.terminals[c.problem.terminal_count++] = v;
        for (int other = 0; other < v; other++) add_link(&c, v, other, 0.1);
    }
    fr_result found[2] = {0};
    bool right = true;
    for (int i = 0; i < 2; i++) {
        fr_options options = {.memory_limit = 1u << 30, .most_seconds = 1e-3, .measures_pace = i};
        right = right && fr_solve(&c.problem, &options, &found[i]) == FR_TOO_WIDE;
    }
    const double pace = found[1].estimated_seconds / found[0].estimated_seconds;
    expect(right && pace != 1 && pace > 0.12 && pace < 8.1, "the pace is not measured", 0);
}

int main(void) {
#ifndef THREADS_ONLY
    for (int number = 0; number < 1000; number++) check_backward_with_risks(number);
#else
    (void)check_backward_with_risks;
#endif
    for (int number = 0; number < 12; number++) check_mesh(number);
    for (int number = 0; number < 9; number++) check_same_bits(number, 6);
    check_same_bits(0, 8);
    check_pace();
    return report("passes");
}
