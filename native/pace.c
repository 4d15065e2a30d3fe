/* Measures the machine's pace by solving a small grid. Machines differ threefold, and a virtual one
 * changes by the minute, so each run measures anew. That takes a few milliseconds. */
#include "pace.h"

#include <math.h>

/* A unit of work takes this many seconds on one thread of a machine whose pace is 1. */
static const double SECONDS_PER_WORK = 0.46e-9;
/* No machine is taken to be more than this many times slower or faster than that one. */
static const double MOST_RATIO = 8;
/* Only an estimate between these many seconds is worth a measurement. */
static const double LEAST_SECONDS = 0.01, MOST_SECONDS = 1e6;
enum { SIDE = 9, NODES = SIDE * SIDE, LINKS = 2 * SIDE * (SIDE - 1), TRIES = 3 };

/* Returns the grid's time over its estimate. It is the least of a few tries, since any one of them
 * may be interrupted. */
static double pace_on_the_grid(void) {
    int32_t sources[LINKS], targets[LINKS], terminals[NODES], count = 0;
    double halves[LINKS], least = INFINITY;
    for (int32_t node = 0; node < NODES; node++) {
        terminals[node] = node;
        if (node % SIDE) sources[count] = node - 1, targets[count++] = node;
        if (node >= SIDE) sources[count] = node - SIDE, targets[count++] = node;
    }
    for (int32_t link = 0; link < LINKS; link++) halves[link] = 0.5;
    const fr_problem grid = {.node_count = NODES,
                             .link_count = LINKS,
                             .sources = sources,
                             .targets = targets,
                             .up = halves,
                             .down = halves,
                             .terminal_count = NODES,
                             .terminals = terminals};
    const fr_options options = {.memory_limit = 1u << 30};
    for (int i = 0; i < TRIES; i++) {
        fr_result result = {0};
        const double started = fr_now();
        if (fr_solve(&grid, &options, &result) != FR_OK) return 1;
        least = fmin(least, (fr_now() - started) / result.estimated_seconds);
    }
    return least;
}

/* The threads share most of a large step. */
static double seconds_per_work(const Run *run) {
    return SECONDS_PER_WORK * (run->pace > 0 ? run->pace : 1) * (0.3 + 0.7 / run->options.threads);
}

static void measure_pace(Run *run, double seconds) {
    if (run->options.measures_pace && run->pace == 0 && seconds > LEAST_SECONDS &&
        seconds < MOST_SECONDS)
        run->pace = fmin(fmax(pace_on_the_grid(), 1 / MOST_RATIO), MOST_RATIO);
}

double fr_estimated_seconds(Run *run, double work) {
    const double seconds = work * seconds_per_work(run);
    if (seconds * MOST_RATIO > run->options.most_seconds) measure_pace(run, seconds);
    return work * seconds_per_work(run);
}

double fr_allowed_work(Run *run, double wanted) {
    const double seconds = wanted * seconds_per_work(run), most = run->options.most_seconds;
    if (seconds > most && seconds < MOST_RATIO * most) measure_pace(run, seconds);
    return most / seconds_per_work(run);
}
