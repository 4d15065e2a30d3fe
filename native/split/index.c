/* Keeps the cells of a split table in step with its index, as lines are added and dropped.
 *
 * The cells move within their own array, so that a table never needs room for a copy of itself.
 */
#include "index.h"

#include "../workers.h"

/* A loop over rows checks for cancellation after this many. */
enum { CHECKED_ROWS = 256 };
/* A task of a count looks at about this many chunks of cells. */
enum { CHUNKS_A_TASK = 32 };

Index *fr_new_index(Run *run) {
    Index *index = FR_NEW(run, Index, 1);
    *index = (Index){.run = run,
                     .kinds = new_numbering(run, 1),
                     .lines = {new_numbering(run, 2), new_numbering(run, 2)}};
    return index;
}

void fr_free_index(Index *index) {
    free_numbering(&index->kinds);
    for (int half = ROWS; half <= COLUMNS; half++) free_numbering(&index->lines[half]);
    fr_free(index->run, index->matrices.items);
    fr_free(index->run, index->positions.items);
    fr_free(index->run, index);
}

size_t fr_count_cells(const Index *index) {
    size_t size = 0;
    for (size_t m = 0; m < index->matrices.count; m++)
        size +=
            (size_t)index->matrices.items[m].count[ROWS] * index->matrices.items[m].count[COLUMNS];
    return size;
}

double fr_link_step_work(const Index *index) {
    /* A cell takes 1 ns, and a line 128. Smaller chunks make a line cheaper, so that the tests
     * reach this code with small tables. */
    const double line_work = 128 * (double)index->run->options.chunk_states / FR_CHUNK_STATES;
    return (double)fr_count_cells(index) +
           line_work * (index->lines[ROWS].count + index->lines[COLUMNS].count);
}

Groups fr_lines_by_matrix(const Index *index, int half) {
    const size_t count = index->lines[half].count;
    uint32_t *matrices = FR_NEW(index->run, uint32_t, count);
    for (size_t line = 0; line < count; line++) matrices[line] = matrix_of_line(index, half, line);
    return grouped(index->run, matrices, count, index->matrices.count);
}

/* Sets a table's offsets and size from its index. The caller frees the earlier offsets. */
static void lay_out_rows(Run *run, Split *split) {
    const Index *index = split->index;
    split->row_count = index->lines[ROWS].count;
    split->offsets = FR_NEW(run, size_t, split->row_count + 1);
    split->size = split->offsets[0] = 0;
    for (size_t row = 0; row < split->row_count; row++)
        split->offsets[row + 1] = split->size +=
            index->matrices.items[matrix_of_line(index, ROWS, row)].count[COLUMNS];
}

void fr_fit_cells(Run *run, Split *split, bool clears) {
    if (split->cells && fr_count_cells(split->index) == split->size) return;
    const Split old = *split;
    lay_out_rows(run, split);
    double *cells = split->cells = fr_resize(run, split->cells, split->size, sizeof(double));
    /* No row moves towards the start, so the last one goes first. */
    for (size_t row = split->row_count; clears && row--;) {
        if (row % CHECKED_ROWS == 0) fr_check_cancelled(run);
        const size_t start = split->offsets[row];
        const size_t kept = row < old.row_count ? old.offsets[row + 1] - old.offsets[row] : 0;
        if (kept && start != old.offsets[row])
            memmove(cells + start, cells + old.offsets[row], kept * sizeof *cells);
        memset(cells + start + kept, 0, (split->offsets[row + 1] - start - kept) * sizeof *cells);
    }
    fr_free(run, old.offsets);
}

typedef struct {
    const Split *split;
    Groups columns;
    size_t rows_a_task;
    uint32_t *states_in_row;
    uint64_t *column_bits; /* for each thread and column, the bits of all its cells together */
} Count;

FR_DISPATCH static void count_rows(void *job, size_t task, int worker) {
    const Count *count = job;
    const Split *split = count->split;
    const size_t end = FR_MIN((task + 1) * count->rows_a_task, split->row_count);
    for (size_t row = task * count->rows_a_task; row < end; row++) {
        uint64_t *restrict column_bits =
            count->column_bits + (size_t)worker * split->index->lines[COLUMNS].count +
            count->columns.first[matrix_of_line(split->index, ROWS, row)];
        const double *cells = split->cells + split->offsets[row];
        const size_t length = split->offsets[row + 1] - split->offsets[row];
        size_t states = 0;
        for (size_t i = 0; i < length; i++) {
            uint64_t bits;
            memcpy(&bits, &cells[i], sizeof bits);
            column_bits[i] |= bits;
            states += bits != 0;
        }
        count->states_in_row[row] = (uint32_t)states;
    }
}

/* Keeps only the lines that a count has found mass in. The first thread's bits speak for all. */
static void drop_empty_lines(Run *run, Split *split, const Count *count) {
    const Split old = *split;
    Index *index = split->index = fr_new_index(run);
    const Groups columns = count->columns;
    for (size_t k = 0; k < old.index->lines[COLUMNS].count; k++)
        if (count->column_bits[k])
            add_line(index, kind_of_line(old.index, COLUMNS, columns.members[k]), COLUMNS,
                     pattern_of_line(old.index, COLUMNS, columns.members[k]));
    double *to = split->cells;
    for (size_t row = 0; row < old.row_count; row++) {
        if (row % CHECKED_ROWS == 0) fr_check_cancelled(run);
        if (!count->states_in_row[row]) continue;
        const uint32_t matrix = matrix_of(index, kind_of_line(old.index, ROWS, row));
        row_of(index, matrix, pattern_of_line(old.index, ROWS, row));
        const uint64_t *bits =
            count->column_bits + columns.first[matrix_of_line(old.index, ROWS, row)];
        const double *from = old.cells + old.offsets[row];
        const size_t length = index->matrices.items[matrix].count[COLUMNS];
        if (length == old.offsets[row + 1] - old.offsets[row])
            memmove(to, from, length * sizeof *to);
        else
            for (size_t i = 0, kept = 0; kept < length; kept += bits[i++] != 0) to[kept] = from[i];
        to += length;
    }
    lay_out_rows(run, split);
    split->cells = fr_resize(run, split->cells, split->size, sizeof(double));
    fr_free(run, old.offsets);
    fr_free_index(old.index);
}

void fr_prune_split(Run *run, Split *split) {
    const size_t rows = split->row_count, columns = split->index->lines[COLUMNS].count;
    const size_t threads = (size_t)run->options.threads;
    Count count = {.split = split,
                   .columns = fr_lines_by_matrix(split->index, COLUMNS),
                   .rows_a_task =
                       1 + CHUNKS_A_TASK * run->options.chunk_states * rows / (split->size + 1)};
    count.states_in_row = FR_NEW(run, uint32_t, rows);
    count.column_bits = FR_ZEROED(run, uint64_t, threads *columns);
    fr_parallel(run, (rows + count.rows_a_task - 1) / count.rows_a_task, count_rows, &count);

    bool has_empty_line = false;
    split->states = 0;
    for (size_t row = 0; row < rows; row++) {
        split->states += count.states_in_row[row];
        has_empty_line |= !count.states_in_row[row];
    }
    for (size_t k = 0; k < columns; k++) {
        for (size_t thread = 1; thread < threads; thread++)
            count.column_bits[k] |= count.column_bits[thread * columns + k];
        has_empty_line |= !count.column_bits[k];
    }
    if (has_empty_line) drop_empty_lines(run, split, &count);
    split->counted_size = split->size;
    free_groups(run, count.columns);
    fr_free(run, count.states_in_row);
    fr_free(run, count.column_bits);
}

void fr_free_split(Run *run, Split *split) {
    fr_free_index(split->index);
    fr_free(run, split->offsets);
    fr_free(run, split->cells);
    fr_free(run, split);
}
