/* Checks the C core against brute force, then fails each of its allocations in turn.
 * `make sanitize` builds it with the sanitizers, which also report any leak.
 */
#include "brute_force.h"

static void make_small(Case *c) {
    static const double downs[] = {0, 1, 0.5, 0.25, 0.125, 0.75, 0x1p-20, 0x1p-10};
    int nodes = 1 + below(SMALL_NODES);
    start_case(c, nodes);
    for (int links = below(SMALL_LINKS + 1); links; links--)
        add_link(c, below(nodes), below(nodes), downs[below(8)]);
    for (int count = 1 + below(nodes); count; count--)
        c->terminals[c->problem.terminal_count++] = below(nodes);
}

/* Returns whether `found` is the Birnbaum importance of the element whose probabilities in the
 * problem are at `up` and `down`. */
static bool is_importance(double found, const fr_problem *p, double *up, double *down) {
    double was_up = *up, was_down = *down, given[2];
    for (int is_down = 0; is_down < 2; is_down++) {
        *up = 1 - (*down = is_down);
        given[is_down] = brute_force(p, p->terminals[0], false);
    }
    *up = was_up;
    *down = was_down;
    return fabs(found - (given[1] - given[0])) <= 1e-13 * given[1];
}

static void check_small(int number) {
    Case c;
    make_small(&c);
    if (number % 2 && c.problem.link_count <= 8) add_failure_variables(&c);
    fr_options options = random_options();
    double clients[SMALL_NODES], importance[SMALL_LINKS + 1];
    fr_result plain = {0}, full = {.client_unreliability = clients, .link_importance = importance};
    bool right = !fr_solve(&c.problem, &options, &plain) && !fr_solve(&c.problem, &options, &full);
    double truth = brute_force(&c.problem, c.terminals[0], false);
    right = right && near(plain.unreliability, truth) && near(full.unreliability, truth);
    for (int v = 0; right && v < c.problem.node_count; v++)
        right = near(clients[v], brute_force(&c.problem, v, false));
    if (right && c.problem.link_count) {
        int link = number % c.problem.link_count;
        right = is_importance(importance[link], &c.problem, &c.up[link], &c.down[link]);
    }
    expect(right, "differs from brute force", number);
}

/* Checks the importances of nodes and risks, alone or in one pass with the clients. */
static void check_importances(int number) {
    Case c;
    do make_small(&c);
    while (c.problem.link_count > 7);
    add_failure_variables(&c);
    fr_options options = random_options();
    double clients[SMALL_NODES], nodes[SMALL_NODES], risks[RISKS];
    fr_result result = {.client_unreliability = number % 2 ? clients : NULL,
                        .node_importance = nodes,
                        .risk_importance = risks};
    bool right = !fr_solve(&c.problem, &options, &result);
    for (int v = 0; right && v < c.problem.node_count; v++)
        right = c.node_down[v] != 0
                    ? is_importance(nodes[v], &c.problem, &c.node_up[v], &c.node_down[v])
                    : nodes[v] == 0;
    for (int r = 0; right && r < RISKS; r++)
        right = is_importance(risks[r], &c.problem, &c.risk_up[r], &c.risk_down[r]);
    expect(right, "an importance differs from brute force", number);
}

static int cancel_at_once(void *argument, double done) {
    (void)argument;
    return done >= 0;
}

static void check_cancelling(void) {
    Case c;
    make_mesh(&c, 9);
    fr_options options = {.memory_limit = 1u << 30,
                          .threads = 3,
                          .plan = FR_PLAN_FRONTIER,
                          .chunk_states = 8,
                          .poll = cancel_at_once};
    fr_result result = {0};
    expect(fr_solve(&c.problem, &options, &result) == FR_CANCELLED, "was not cancelled", 0);
}

enum { PLAIN, BACKWARD, WITH_VARIABLES, STATES, QUERIES, KINDS };

static void check_allocations(int kind) {
    static const uint8_t queries[] = {0, 0, 2, FR_MARKED, 1, 2 | FR_MARKED};
    Case c;
    make_mesh(&c, kind == WITH_VARIABLES ? 3 : 4);
    if (kind == WITH_VARIABLES) add_failure_variables(&c);
    double clients[MAX_NODES], nodes[MAX_NODES], risks[RISKS], answers[2];
    fr_result result = {.client_unreliability =
                            kind == BACKWARD || kind == WITH_VARIABLES ? clients : NULL};
    if (kind == WITH_VARIABLES) {
        result.node_importance = nodes;
        result.risk_importance = risks;
    }
    if (kind >= STATES) {
        memcpy(c.boundary, (int32_t[]){0, 6, 15}, sizeof c.boundary);
        c.problem.boundary_count = 3;
    }
    if (kind == QUERIES) {
        c.problem.queries = queries;
        c.problem.query_count = 2;
        result.query_unreliability = answers;
    }
    fr_options options = {
        .memory_limit = 1u << 30, .threads = 2, .chunk_states = 16, .segment_bytes = 2000};
    bool right = fr_solve(&c.problem, &options, &result) == FR_OK;
    fr_release(&result);
    for (int64_t i = result.allocations; right && i > 0; i--) {
        options.failing_allocation = i;
        right = fr_solve(&c.problem, &options, &result) == FR_OUT_OF_MEMORY && !result.states;
    }
    expect(right, "a failed allocation was not reported", kind);
}

/* Makes the first two nodes the source and the target, which must not fail. */
static void make_directed(Case *c) {
    c->problem.terminal_count = 2;
    for (int v = 0; v < 2; v++) {
        c->terminals[v] = v;
        c->node_up[v] = 1;
        c->node_down[v] = 0;
    }
}

static void check_small_directed(int number) {
    Case c;
    int nodes = 2 + below(SMALL_NODES - 2), links = number % 2 ? 8 : SMALL_LINKS;
    start_case(&c, nodes);
    while (c.problem.link_count < links - 1) {
        int a = below(nodes), b = below(nodes);
        double down = 0.25 * below(5);
        add_link(&c, a, b, down);
        if (!below(3)) add_link(&c, b, a, down);
    }
    if (number % 2) add_failure_variables(&c);
    make_directed(&c);
    fr_options options = random_options();
    fr_result result;
    double truth = brute_force(&c.problem, 0, true);
    expect(!fr_solve_directed(&c.problem, &options, &result) && near(result.unreliability, truth) &&
               near(result.reliability + result.unreliability, 1),
           "a directed network differs from brute force", number);
}

/* Solves a mesh with an arc each way for each link, which is as reliable as the mesh itself. Then
 * fails each allocation in turn. */
static void check_directed_mesh(void) {
    Case c;
    make_mesh(&c, 5);
    make_directed(&c);
    c.terminals[1] = 24;
    fr_options options = {.memory_limit = 1u << 30};
    fr_result undirected = {0}, result;
    bool right = !fr_solve(&c.problem, &options, &undirected);
    for (int i = c.problem.link_count; i--;) add_link(&c, c.targets[i], c.sources[i], c.down[i]);
    right = right && !fr_solve_directed(&c.problem, &options, &result) &&
            near(result.unreliability, undirected.unreliability);
    expect(right, "two arcs differ from a link", 0);
    for (int64_t i = right ? result.allocations : 0; right && i > 0; i--) {
        options.failing_allocation = i;
        right = fr_solve_directed(&c.problem, &options, &result) == FR_OUT_OF_MEMORY;
    }
    expect(right, "a failed allocation was not reported", KINDS);
    c.terminals[1] = c.terminals[0];
    expect(fr_solve_directed(&c.problem, &options, &result) == FR_INVALID, "took one terminal", 0);
}

/* Returns whether `assert` evaluates its argument in this build, as it then does in the core. */
static bool asserts_are_on(void) {
    bool evaluated = false;
    assert((evaluated = true));
    return evaluated;
}

int main(void) {
#ifdef FR_ASSERTS
    expect(asserts_are_on(), "assert is compiled out", 0);
#endif
#ifndef THREADS_ONLY
    for (int number = 0; number < 3000; number++) check_small(number);
    for (int number = 0; number < 2000; number++) check_small_directed(number);
    for (int number = 0; number < 1500; number++) check_importances(number);
    for (int kind = 0; kind < KINDS; kind++) check_allocations(kind);
#else
    (void)check_small, (void)check_small_directed, (void)check_importances, (void)check_allocations;
#endif
    check_cancelling();
    check_directed_mesh();
    return report(asserts_are_on() ? "exact, asserts on" : "exact, asserts off");
}
