/* Starts a run, and cleans up after it however it ends. */
#include "call.h"

#include <stdlib.h>

#include "allocation.h"
#include "workers.h"

static const double A_DAY = 86400;
enum { SEGMENT_BYTES = 48 << 20 };

/* Calls `work`, and returns early if it fails. This is a function of its own because longjmp leaves
 * undefined any variable that changed in the function that called setjmp. */
__attribute__((noinline)) static void attempt(Run *run, Work *work, const void *job,
                                              fr_result *result) {
    if (!setjmp(run->exit)) work(run, job, result);
}

fr_status fr_run(const fr_options *options, Work *work, const void *job, fr_result *result) {
    Run run = {.options = *options, .next_poll = fr_now() + 0.01};
    run.options.threads = FR_MAX(1, FR_MIN(options->threads, FR_MAX_THREADS));
    if (!(options->most_seconds > 0)) run.options.most_seconds = A_DAY;
    if (!options->chunk_states) run.options.chunk_states = FR_CHUNK_STATES;
    if (!options->segment_bytes)
        run.options.segment_bytes = FR_MIN((size_t)SEGMENT_BYTES, options->memory_limit / 8);

    attempt(&run, work, job, result);
    fr_stop_workers(&run);
    fr_free_all(&run);
    assert(run.bytes == 0);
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
