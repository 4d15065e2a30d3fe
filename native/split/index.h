/* Numbers the matrices of a split table, and their rows and columns, in their order of arrival.
 *
 * A matrix holds the states of one kind. The rows of all matrices lie in one array, by their
 * numbers, and each has a cell for every column of its own matrix. A line is a row or a column.
 */
#pragma once

#include "numbering.h"
#include "patterns.h"
#include "split.h"

typedef struct {
    uint32_t kind;
    uint32_t count[2]; /* of its rows and of its columns */
} Matrix;

struct Index {
    Run *run;
    Numbering kinds, lines[2]; /* a line's key is its pattern, and then its matrix */
    LIST(Matrix) matrices;
    LIST(uint32_t) positions; /* each column's position within its matrix */
};

FR_INLINE Pattern pattern_of_line(const Index *index, int half, size_t line) {
    return index->lines[half].keys[2 * line];
}

FR_INLINE uint32_t matrix_of_line(const Index *index, int half, size_t line) {
    return (uint32_t)index->lines[half].keys[2 * line + 1];
}

/* Returns the number of the matrix of this kind, and adds it if it is new. */
FR_INLINE uint32_t matrix_of(Index *index, uint32_t kind) {
    uint32_t number = number_of(&index->kinds, &(uint64_t){kind}, 1);
    if (number == index->matrices.count)
        APPEND(index->run, index->matrices, ((Matrix){.kind = kind}));
    return number;
}

/* Returns the number of a row, and adds it if it is new. */
FR_INLINE uint32_t row_of(Index *index, uint32_t matrix, Pattern pattern) {
    const uint32_t count = index->lines[ROWS].count;
    uint32_t number = number_of(&index->lines[ROWS], (uint64_t[]){pattern, matrix}, 2);
    index->matrices.items[matrix].count[ROWS] += number == count;
    return number;
}

/* Returns the position of a column within its matrix, and adds it if it is new. */
FR_INLINE uint32_t column_of(Index *index, uint32_t matrix, Pattern pattern) {
    uint32_t number = number_of(&index->lines[COLUMNS], (uint64_t[]){pattern, matrix}, 2);
    if (number == index->positions.count)
        APPEND(index->run, index->positions, index->matrices.items[matrix].count[COLUMNS]++);
    return index->positions.items[number];
}

/* Adds a line to the matrix of this kind, unless it is there already. */
FR_INLINE void add_line(Index *index, uint32_t kind, int half, Pattern pattern) {
    if (half == ROWS) row_of(index, matrix_of(index, kind), pattern);
    else column_of(index, matrix_of(index, kind), pattern);
}

FR_INLINE uint32_t kind_of_line(const Index *index, int half, size_t line) {
    return index->matrices.items[matrix_of_line(index, half, line)].kind;
}

Index *fr_new_index(Run *run);
void fr_free_index(Index *index);

/* Returns how many cells the matrices have. */
size_t fr_count_cells(const Index *index);

/* Sorts the lines of one half by their matrices, and keeps their order within each. */
Groups fr_lines_by_matrix(const Index *index, int half);

/* Gives a table the cells that its index has gained, and sets them to zero if `clears`. */
void fr_fit_cells(Run *run, Split *split, bool clears);
