/* Computes the lookup tables behind the estimates.
 *
 * A frontier of w nodes has at most Bell(w) partitions, and at most Catalan(w) if the network is
 * planar. A table of few links also has at most 2^links states.
 */
#include "estimate.h"

#include <math.h>
#include <pthread.h>

static Sizes sizes[MEASURED + 1];
static double log_catalan[WIDTHS + 1], log_bell[WIDTHS + 1];

/* Returns a smooth minimum of 2^links and exp(log_limit). */
static double blend(double log_limit, int links) {
    return log_limit > 0 ? exp(log_limit * tanh(links * 0.69 / log_limit)) : 1;
}

/* Computes the logarithms of the Catalan and Bell numbers. */
static void count_partitions(void) {
    double bell_row[WIDTHS + 1] = {1}, catalan = 1;
    for (int width = 1; width <= WIDTHS; width++) {
        /* Bell's triangle, one row in place; its last entry is Bell(width). */
        double above = bell_row[0];
        bell_row[0] = bell_row[FR_MAX(width - 2, 0)];
        for (int i = 1; i < width; i++) {
            double next_above = bell_row[i];
            bell_row[i] = bell_row[i - 1] + above;
            above = next_above;
        }
        catalan *= 2.0 * (2 * width - 1) / (width + 1);
        log_catalan[width] = log(catalan);
        log_bell[width] = log(bell_row[width - 1]);
    }
}

static double log_limit_for(int width, double bell_weight) {
    return (1 - bell_weight) * log_catalan[width] + bell_weight * log_bell[width];
}

/* Fills in the estimates for partition counts between Catalan's (weight 0) and Bell's (1). */
static void fill(Sizes *e, double bell_weight) {
    for (int half = 0; half < 2 * WIDTHS; half++) {
        double limit =
            (log_limit_for(half / 2, bell_weight) + log_limit_for((half + 1) / 2, bell_weight)) / 2;
        for (int links = 0; links < LINK_COUNTS; links++)
            e->partitions[half][links] = (float)blend(limit, links);
    }
    /* A state has about half as many components as nodes, and each inner terminal can mark one.
     * In a planar network, some of them cut the others off from that terminal. */
    for (int unmarked = 0; unmarked < WIDTHS; unmarked++) {
        double components = unmarked ? 0.6 + (bell_weight > 0 ? 0.45 : 0.34) * unmarked : 0,
               ways = 1, total = 0;
        e->markings[unmarked][0] = 1;
        for (int marks = 1; marks < MARK_COUNTS; marks++) {
            ways *= FR_MAX(components - marks + 1, 0.0) / marks;
            total += ways;
            e->markings[unmarked][marks] = (float)FR_MAX(total, 1.0);
        }
    }
}

static void fill_guesses(void) {
    count_partitions();
    fill(&sizes[NEARLY_PLANAR], 0.25);
    fill(&sizes[NONPLANAR], 1);
}

static void fill_planar(void) { fill(&sizes[MEASURED], 0); }

Estimates fr_estimates(Planarity planarity, bool splits) {
    static pthread_once_t guesses = PTHREAD_ONCE_INIT, planar = PTHREAD_ONCE_INIT;
    pthread_once(&guesses, fill_guesses);
    if (planarity == MEASURED) pthread_once(&planar, fill_planar);
    return (Estimates){planarity, &sizes[planarity], &sizes[NONPLANAR], splits};
}

double fr_fewest_states(const TableShape *shape, bool is_nonplanar) {
    return blend(log_limit_for(FR_MIN(shape->width, WIDTHS), is_nonplanar ? 0.8 : 0),
                 shape->links) /
           2;
}
