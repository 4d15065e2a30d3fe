/* Builds a split table from a list of states, and lists its states again. */
#include "index.h"

typedef uint8_t Bytes __attribute__((vector_size(LABEL_LANES), aligned(1), may_alias));

typedef struct {
    Pattern patterns[2][LABEL_LANES];
    uint32_t kinds[LABEL_LANES];
} Encoded;

/* Writes each state's row, column and kind. A comparison of Bytes gives all ones where it holds. */
FR_DISPATCH static void encode(Encoded *restrict out, const LabelBatch *batch,
                               const Halves *halves) {
    const int rows = halves->count[ROWS], count = rows + halves->count[COLUMNS];
    Bytes labels[2 * HALF_SLOTS], components[2 * HALF_SLOTS], opened = {0};
    for (int i = 0; i < count; i++)
        labels[i] =
            *(const Bytes *)
                 batch->of[i < rows ? halves->slots[ROWS][i] : halves->slots[COLUMNS][i - rows]];
    *out = (Encoded){0};
    for (int i = 0; i < count; i++) {
        const int half = i >= rows, position = i - half * rows;
        Bytes is_known = {0}, is_open = {0}, known = {0};
        for (int k = 0; k < i; k++) {
            const Bytes is_same = (Bytes)(labels[k] == labels[i]);
            is_known |= is_same;
            known |= is_same & components[k];
        }
        for (int k = rows; half == ROWS && k < count; k++)
            is_open |= (Bytes)(labels[k] == labels[i]);
        const Bytes fresh = (is_open & opened) | (~is_open & (uint8_t)(CLOSED + position));
        components[i] = known | (~is_known & fresh);

        const Bytes brings_mark = (Bytes)(labels[i] >= FR_MARKED) & ~is_known;
        const Bytes is_closed_mark = brings_mark & ~is_open;
        const Bytes codes =
            (components[i] & ~is_closed_mark) | (is_closed_mark & (uint8_t)CLOSED_AND_MARKED);
        const Bytes bits = (is_open & (opened + OPEN_MARKS_FROM)) |
                           (~is_open & (uint8_t)(CLOSED_MARKS_FROM + half));
        for (int lane = 0; lane < LABEL_LANES; lane++) {
            out->patterns[half][lane] |= (Pattern)codes[lane] << CODE_BITS * position;
            out->kinds[lane] |= (uint32_t)(brings_mark[lane] & 1) << bits[lane];
        }
        opened += is_open & ~is_known & 1;
    }
    for (int lane = 0; lane < LABEL_LANES; lane++)
        out->kinds[lane] = kind_in(halves, out->kinds[lane] | opened[lane]);
}

/* The conversion checks for cancellation, and whether it still pays, after this many states. */
enum { CHECKED_STATES = 32 * LABEL_LANES };

Split *fr_split_states(Run *run, const Halves *halves, StateReader *read, const void *table,
                       const double *mass, size_t count, double most_work) {
    struct Cell {
        uint32_t row, column;
    } *cells = FR_NEW(run, struct Cell, count);
    Index *index = fr_new_index(run);
    LabelBatch labels = {0};
    for (size_t first = 0; first < count; first += LABEL_LANES) {
        if (first % CHECKED_STATES == 0) {
            fr_check_cancelled(run);
            if (fr_link_step_work(index) > most_work) break;
        }
        Encoded batch;
        read(table, first, &labels);
        encode(&batch, &labels, halves);
        for (size_t lane = 0; lane < FR_MIN(count - first, (size_t)LABEL_LANES); lane++) {
            const uint32_t matrix = matrix_of(index, batch.kinds[lane]);
            cells[first + lane].row = row_of(index, matrix, batch.patterns[ROWS][lane]);
            cells[first + lane].column = column_of(index, matrix, batch.patterns[COLUMNS][lane]);
        }
    }
    Split *split = NULL;
    if (fr_link_step_work(index) > most_work) {
        fr_free_index(index);
    } else {
        split = FR_NEW(run, Split, 1);
        *split = (Split){.halves = *halves, .index = index, .scale = 1, .states = count};
        fr_fit_cells(run, split, true);
        split->counted_size = split->size;
        for (size_t i = 0; i < count; i++)
            split->cells[split->offsets[cells[i].row] + cells[i].column] = mass[i];
    }
    fr_free(run, cells);
    return split;
}

/* Describes a row or a column, so that it can be put together with any of the other half. */
typedef struct {
    uint8_t components[HALF_SLOTS];
    uint8_t labels[2 * HALF_SLOTS]; /* each component's lowest slot in this half, with any mark */
} Decoded;

static void decode_line(Decoded *out, const Split *split, int half, size_t line) {
    const Halves *halves = &split->halves;
    uint32_t marks =
        decode(pattern_of_line(split->index, half, line), halves->count[half], out->components) |
        open_marks(kind_of_line(split->index, half, line));
    memset(out->labels, UINT8_MAX, sizeof out->labels);
    for (int i = 0; i < halves->count[half]; i++) {
        int own = out->components[i],
            label = halves->slots[half][i] + (marks >> own & 1 ? FR_MARKED : 0);
        out->labels[own] = (uint8_t)FR_MIN(out->labels[own], label);
    }
}

/* Writes the labels of one half's slots, given the other half. */
FR_INLINE void label_half(Labels *out, const Decoded *own, const Decoded *other,
                          const Halves *halves, int half) {
    uint8_t labels[2 * HALF_SLOTS];
    memcpy(labels, own->labels, sizeof labels);
    for (int i = 0; i < CLOSED; i++) labels[i] = FR_MIN(labels[i], other->labels[i]);
    for (int i = 0; i < halves->count[half]; i++)
        out->of[halves->slots[half][i]] = labels[own->components[i]];
}

void fr_list_split_states(Run *run, const Split *split, StateWriter *write, void *table) {
    const Index *index = split->index;
    const Groups by_matrix = fr_lines_by_matrix(index, COLUMNS);
    Decoded *columns = FR_NEW(run, Decoded, index->lines[COLUMNS].count), own;
    for (size_t k = 0; k < index->lines[COLUMNS].count; k++)
        decode_line(&columns[k], split, COLUMNS, by_matrix.members[k]);
    Labels labels = {0};
    for (size_t row = 0; row < split->row_count; row++) {
        if (row % 16 == 0) fr_check_cancelled(run);
        decode_line(&own, split, ROWS, row);
        const Decoded *column = columns + by_matrix.first[matrix_of_line(index, ROWS, row)];
        for (size_t cell = split->offsets[row]; cell < split->offsets[row + 1]; cell++, column++) {
            if (split->cells[cell] == 0) continue;
            label_half(&labels, &own, column, &split->halves, ROWS);
            label_half(&labels, column, &own, &split->halves, COLUMNS);
            write(table, &labels, split->scale * split->cells[cell]);
        }
    }
    free_groups(run, by_matrix);
    fr_free(run, columns);
}
