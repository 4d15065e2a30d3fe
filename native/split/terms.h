/* Describes a step on a split table as a list of terms, each of which adds part of a row to a row.
 */
#pragma once

#include "index.h"

/* Stands for the matrix, and the row, that failing mass would go to. */
static const uint32_t FAILURE = UINT32_MAX;

typedef struct {
    uint32_t from, to;
} ColumnPair;

/* Takes some columns of one matrix to columns of `matrix`. */
typedef struct {
    uint32_t matrix;
    uint32_t count, moving; /* of its pairs, and of those at their start whose columns differ */
    bool is_straight;       /* both lists of columns count up by one */
    size_t first;           /* in the list of pairs */
} Move;

typedef struct {
    uint32_t from, to, move;
    double weight;
} Term;

typedef struct {
    LIST(Move) moves;
    LIST(ColumnPair) pairs;
    LIST(Term) terms;
} Program;

static inline void free_program(Run *run, Program *program) {
    fr_free(run, program->moves.items);
    fr_free(run, program->pairs.items);
    fr_free(run, program->terms.items);
}

/* Lists the terms that join `in` with the partners, and adds the lines that they reach to the index
 * of `out`. Returns false if the join would take more than `most_work` nanoseconds. The two tables
 * may have the same index. */
bool fr_write_program(Run *run, Program *program, const Split *in, const Partners *partners,
                      const Split *out, double most_work);

/* Sets the cells of `out` to the sums of their terms, and returns the sum of those that fail. Each
 * row adds its terms in their order, so the threads change no bit. */
double fr_run_program(Run *run, const Program *program, const Split *in, Split *out);

/* Adds the terms to the table that they come from, and returns the sum of those that fail. A cell
 * that a term takes elsewhere is multiplied by `kept`, and the other cells stay as they are.
 *
 * The program must have one partner, and each cell that gains must either go to itself or fail. So
 * only the task that adds up one row ever touches a cell, though others may touch its neighbours.
 */
double fr_run_in_place(Run *run, const Program *program, Split *table, double kept);
