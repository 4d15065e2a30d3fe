/* Declares the sampling of a network's unreliability.
 *
 * build_extension.py hands this file to cffi after fedrel.h, so it holds plain declarations only.
 * docs/engine.md explains the estimators.
 *
 * Every estimator has a ceiling, which is proven before any sample is drawn. Its samples are
 * independent and lie between 0 and 1, and the unreliability is a base plus their expectation times
 * the ceiling. The caller's confidence interval rests on that alone.
 */
#ifndef FEDREL_SAMPLING_H
#define FEDREL_SAMPLING_H

#include "fedrel.h"

typedef enum {
    FR_BEST_ESTIMATOR, /* only as a request */
    FR_PLAIN_TRIALS,
    FR_FAILED_PATHS,
    FR_MERGE_PROCESS,
    FR_NEVER_FAILS, /* this and the next are findings that leave nothing to sample */
    FR_NEVER_WORKS
} fr_estimator;

typedef struct {
    uint64_t seed;
    int32_t directed;       /* each link leads only from its source to its target */
    fr_estimator estimator; /* one that does not apply gives way to plain trials */
} fr_sampling;

typedef struct {
    fr_estimator estimator;
    double base, log_ceiling;
    int64_t count;
    double sum, sum_of_squares;
} fr_samples;

/* Adds to `samples` in rounds until a poll cancels the run, or finds that there is nothing to
 * sample and returns FR_OK. The terminals must be distinct and unable to fail, and a directed
 * network must have two.
 *
 * It polls after each round, as well as every 50 ms. `samples` is valid during every poll and after
 * every status, and its sequence does not depend on the number of threads. Of `result` it fills in
 * only the figures about memory. */
fr_status fr_sample(const fr_problem *problem, const fr_sampling *sampling,
                    const fr_options *options, fr_samples *samples, fr_result *result);

#endif
