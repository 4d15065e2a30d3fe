/* The start and the end of a run, its failure, cancellation and progress. */
#include "run.h"

#include <stdlib.h>
#include <time.h>

static const double POLL_SECONDS = 0.05, A_DAY = 86400;
enum { CHUNK_STATES = 16384, SEGMENT_BYTES = 48 << 20 };

/* Apart from fr_run, so that no variable of the function that calls setjmp changes after it. */
__attribute__((noinline)) static void attempt(Run *run, Work *work, const void *job,
                                              fr_result *result) {
    if (!setjmp(run->exit)) work(run, job, result);
}

fr_status fr_run(const fr_options *options, Work *work, const void *job, fr_result *result) {
    Run run = {.options = *options, .next_poll = fr_now() + 0.01};
    run.options.threads = FR_MAX(1, FR_MIN(options->threads, FR_MAX_THREADS));
    if (!(options->most_seconds > 0)) run.options.most_seconds = A_DAY;
    if (!options->chunk_states) run.options.chunk_states = CHUNK_STATES;
    if (!options->segment_bytes)
        run.options.segment_bytes = FR_MIN((size_t)SEGMENT_BYTES, options->memory_limit / 8);

    attempt(&run, work, job, result);
    fr_stop_workers(&run);
    fr_free_all(&run);
    result->peak_bytes = run.peak_bytes;
    result->allocations = run.allocation_count;
    result->memory_refused = run.memory_refused;
    if (run.status != FR_OK) fr_release(result);
    return run.status;
}

void fr_release(fr_result *result) {
    free(result->states);
    free(result->state_probability);
    result->states = NULL;
    result->state_probability = NULL;
    result->state_count = 0;
}

void fr_fail(Run *run, fr_status status) {
    run->status = status;
    longjmp(run->exit, 1);
}

double fr_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

bool fr_cancelled(Run *run, int worker) {
    if (worker == 0 && run->options.poll && !run->cancelled && fr_now() >= run->next_poll) {
        double done = run->work_done + run->work_step * run->step_fraction;
        double fraction = run->work_total > 0 ? FR_MIN(done / run->work_total, 1.0) : 0.0;
        if (run->options.poll(run->options.poll_argument, fraction)) run->cancelled = true;
        run->next_poll = fr_now() + POLL_SECONDS;
    }
    return atomic_load_explicit(&run->cancelled, memory_order_relaxed);
}

void fr_check_cancelled(Run *run) {
    if (fr_cancelled(run, 0)) fr_fail(run, FR_CANCELLED);
}
