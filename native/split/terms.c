/* Sorts a step's terms by the rows that they go to, and adds them up on all threads. */
#include "terms.h"

#include "../workers.h"

/* A task has about this many chunks of cells to add. */
enum { CHUNKS_A_TASK = 16 };
/* A sum of failing cells is kept in this many parts, so that the additions overlap. */
enum { FAILURE_LANES = 4 };

typedef struct {
    size_t end; /* one past its last row */
    double failed;
} Rows;

/* Row r adds up the terms of group 2r + 1, after it has summed the failures in group 2r. */
typedef struct {
    const Program *program;
    const Split *in;
    Split *out;
    double kept;
    Groups groups;
    Rows *tasks;
} Job;

FR_INLINE double sum_failures(const Job *job, const Term *term, bool in_place) {
    const Move *move = &job->program->moves.items[term->move];
    const ColumnPair *pairs = job->program->pairs.items + move->first;
    double *restrict from = job->in->cells + job->in->offsets[term->from];
    const double kept = job->kept;
    double lanes[FAILURE_LANES] = {0}, sum = 0;
    size_t i = 0;
    for (; i + FAILURE_LANES <= move->count; i += FAILURE_LANES)
        for (size_t lane = 0; lane < FAILURE_LANES; lane++) {
            lanes[lane] += from[pairs[i + lane].from];
            if (in_place) from[pairs[i + lane].from] *= kept;
        }
    for (; i < move->count; i++) {
        sum += from[pairs[i].from];
        if (in_place) from[pairs[i].from] *= kept;
    }
    for (size_t lane = 0; lane < FAILURE_LANES; lane++) sum += lanes[lane];
    return term->weight * sum;
}

FR_INLINE void add_term(const Job *job, const Term *term, bool in_place) {
    const Move *move = &job->program->moves.items[term->move];
    const ColumnPair *restrict pairs = job->program->pairs.items + move->first;
    double *restrict from = job->in->cells + job->in->offsets[term->from];
    double *restrict to = job->out->cells + job->out->offsets[term->to];
    const double weight = term->weight, kept = job->kept;
    const size_t count = in_place && term->from == term->to ? move->moving : move->count;
    if (move->is_straight) {
        to += pairs->to;
        from += pairs->from;
        for (size_t i = 0; i < count; i++) {
            const double cell = from[i];
            if (in_place) from[i] = kept * cell;
            to[i] += weight * cell;
        }
        return;
    }
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++) {
        const ColumnPair pair = pairs[i];
        const double cell = from[pair.from];
        if (in_place) from[pair.from] = kept * cell;
        to[pair.to] += weight * cell;
    }
}

FR_INLINE void add_rows(const Job *job, size_t task, bool in_place) {
    const Term *terms = job->program->terms.items;
    const uint32_t *first = job->groups.first, *members = job->groups.members;
    const Split *out = job->out;
    double failed = 0;
    for (size_t row = task ? job->tasks[task - 1].end : 0; row < job->tasks[task].end; row++) {
        for (size_t k = first[2 * row]; k < first[2 * row + 1]; k++)
            failed += sum_failures(job, &terms[members[k]], in_place);
        if (!in_place && row < out->row_count)
            memset(out->cells + out->offsets[row], 0,
                   (out->offsets[row + 1] - out->offsets[row]) * sizeof(double));
        for (size_t k = first[2 * row + 1]; k < first[2 * row + 2]; k++)
            add_term(job, &terms[members[k]], in_place);
    }
    job->tasks[task].failed = failed;
}

FR_DISPATCH static void run_task(void *argument, size_t task, int worker) {
    (void)worker;
    const Job *job = argument;
    if (job->in == job->out) add_rows(job, task, true);
    else add_rows(job, task, false);
}

static double run_job(Run *run, Job job) {
    const Program *program = job.program;
    const size_t rows = FR_MAX(job.in->row_count, job.out->row_count);
    uint32_t *groups = FR_NEW(run, uint32_t, program->terms.count);
    size_t *work = FR_ZEROED(run, size_t, rows), task_count = 0;
    for (size_t i = 0; i < program->terms.count; i++) {
        const Term *term = &program->terms.items[i];
        groups[i] = term->to == FAILURE ? 2 * term->from : 2 * term->to + 1;
        work[groups[i] / 2] += program->moves.items[term->move].count;
    }
    job.groups = grouped(run, groups, program->terms.count, 2 * rows);
    job.tasks = FR_NEW(run, Rows, rows);
    for (size_t row = 0; row < rows; job.tasks[task_count++].end = row)
        for (size_t taken = 0; row < rows && taken < CHUNKS_A_TASK * run->options.chunk_states;)
            taken += work[row++];
    fr_parallel(run, task_count, run_task, &job);

    double failed = 0;
    for (size_t task = 0; task < task_count; task++) failed += job.tasks[task].failed;
    free_groups(run, job.groups);
    fr_free(run, job.tasks);
    fr_free(run, work);
    return failed;
}

double fr_run_program(Run *run, const Program *program, const Split *in, Split *out) {
    return run_job(run, (Job){.program = program, .in = in, .out = out});
}

double fr_run_in_place(Run *run, const Program *program, Split *table, double kept) {
    return run_job(run, (Job){.program = program, .in = table, .out = table, .kept = kept});
}
