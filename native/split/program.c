/* Lists the terms of a join of a split table with a smaller one.
 *
 * Take the rows of one signature, and one partner. Their columns fall into a few moves, within each
 * of which a row goes to one new row. Many signatures and partners do the same to the columns, and
 * then share those moves. Partners that also do the same to the rows share their terms.
 */
#include "outcomes.h"
#include "terms.h"

/* The nanoseconds that it takes to find an outcome, to rename a pattern and look it up, and to add
 * one cell in a straight move and in any other. */
static const double OUTCOME_WORK = 60, RENAMING_WORK = 30, STRAIGHT_WORK = 0.15,
                    SCATTERED_WORK = 0.6;
/* A join into a second table may list this many terms and pairs, or one for each cell. */
enum { MOST_LISTED = 1 << 22 };

/* Holds the rows or the columns of a table, by matrix. Each matrix has signatures of its own. */
typedef struct {
    Groups lines;
    Sketch *sketches;          /* in the order of `lines` */
    uint32_t *signatures;      /* the same */
    Numbering numbering;       /* of the signatures */
    uint32_t *first_signature; /* of each matrix */
} Sketches;

typedef struct {
    Run *run;
    const Partners *partners;
    Ends ends;
    Index *out;
    bool is_in_place;
    Program *program;
    Sketches of[2];
    Groups rows_by_signature;
    Names *names[2];   /* room for those of each move, and of each signature of the columns */
    ColumnPair *pairs; /* room for one for each column */
    double work_left;
    size_t most_listed;

    /* These belong to the matrix whose turn it is. */
    uint32_t matrix, kind;
    Numbering column_names;     /* each key has the Names for every signature of the columns */
    LIST(uint32_t) first_moves; /* for each of those keys */
} Writer;

static const Signature *signature_in(const Sketches *sketches, uint32_t number) {
    return (const Signature *)(sketches->numbering.keys + 4 * (size_t)number);
}

static uint32_t signatures_in(const Sketches *sketches, size_t matrix) {
    return sketches->first_signature[matrix + 1] - sketches->first_signature[matrix];
}

FR_INLINE void sketch_half(Writer *w, const Index *index, int half) {
    Sketches *out = &w->of[half];
    *out =
        (Sketches){.lines = fr_lines_by_matrix(index, half), .numbering = new_numbering(w->run, 4)};
    out->sketches = FR_NEW(w->run, Sketch, index->lines[half].count);
    out->signatures = FR_NEW(w->run, uint32_t, index->lines[half].count);
    out->first_signature = FR_ZEROED(w->run, uint32_t, index->matrices.count + 1);
    for (uint32_t m = 0; m < index->matrices.count; m++) {
        for (size_t k = out->lines.first[m]; k < out->lines.first[m + 1]; k++) {
            Pattern pattern = pattern_of_line(index, half, out->lines.members[k]);
            Signature signature = sketch_pattern(&out->sketches[k], pattern, &w->ends, half);
            signature.matrix = m;
            out->signatures[k] = number_of(&out->numbering, signature.words, 4);
        }
        out->first_signature[m + 1] = out->numbering.count;
    }
}

static void free_sketches(Run *run, Sketches *sketches) {
    free_groups(run, sketches->lines);
    fr_free(run, sketches->sketches);
    fr_free(run, sketches->signatures);
    free_numbering(&sketches->numbering);
    fr_free(run, sketches->first_signature);
}

/* Sets w->names for the rows of one signature and one partner, and returns the number of moves. */
static uint32_t find_names(Writer *w, uint32_t signature, size_t partner) {
    const Sketches *columns = &w->of[COLUMNS];
    uint32_t count = 0;
    for (uint32_t i = 0; i < signatures_in(columns, w->matrix); i++) {
        const Signature *const both[2] = {
            signature_in(&w->of[ROWS], signature),
            signature_in(columns, columns->first_signature[w->matrix] + i)};
        Names names[2];
        find_outcome(names, w->kind, both, &w->partners->states[partner], &w->ends);
        uint32_t move = 0;
        w->names[ROWS][count] = names[ROWS];
        while (memcmp(&w->names[ROWS][move], &names[ROWS], sizeof(Names))) move++;
        count += move == count;
        names[COLUMNS].move = move;
        w->names[COLUMNS][i] = names[COLUMNS];
    }
    return count;
}

/* Returns what w->names say of the column at this position in the current matrix. */
FR_INLINE const Names *names_of_column(const Writer *w, uint32_t position) {
    const Sketches *columns = &w->of[COLUMNS];
    uint32_t signature = columns->signatures[columns->lines.first[w->matrix] + position];
    return &w->names[COLUMNS][signature - columns->first_signature[w->matrix]];
}

/* Returns the position that w->names give a column of the current matrix, in its new `matrix`. */
FR_INLINE uint32_t new_column(const Writer *w, uint32_t position, uint32_t matrix) {
    const Sketch *sketch =
        &w->of[COLUMNS].sketches[w->of[COLUMNS].lines.first[w->matrix] + position];
    return column_of(
        w->out, matrix,
        renamed_pattern(sketch, w->ends.after->count[COLUMNS], names_of_column(w, position)));
}

static uint32_t column_count(const Writer *w) {
    return w->of[COLUMNS].lines.first[w->matrix + 1] - w->of[COLUMNS].lines.first[w->matrix];
}

/* Adds the `count` moves that w->names describe, with their pairs of columns. */
static void add_moves(Writer *w, uint32_t count) {
    Program *program = w->program;
    const uint32_t columns = column_count(w);
    RESERVE(w->run, program->moves, count);
    RESERVE(w->run, program->pairs, columns);
    Move *moves = program->moves.items + program->moves.count;
    for (uint32_t i = 0; i < count; i++) {
        uint32_t kind = w->names[ROWS][i].kind;
        moves[i] = (Move){.matrix = kind == FAILED_KIND ? FAILURE : matrix_of(w->out, kind),
                          .is_straight = true};
    }
    for (uint32_t i = 0; i < columns; i++) {
        Move *move = &moves[names_of_column(w, i)->move];
        w->pairs[i] = (ColumnPair){i, move->matrix == FAILURE ? i : new_column(w, i, move->matrix)};
        move->count++;
    }
    for (Move *move = moves; move < moves + count; move->count = 0, move++) {
        move->first = program->pairs.count;
        program->pairs.count += move->count;
    }
    for (int round = 0; round < 2; round++)
        for (uint32_t i = 0; i < columns; i++) {
            Move *move = &moves[names_of_column(w, i)->move];
            const ColumnPair pair = w->pairs[i];
            bool may_stay = w->is_in_place && move->matrix == w->matrix && pair.from == pair.to;
            if (may_stay != round) continue;
            ColumnPair *pairs = program->pairs.items + move->first;
            pairs[move->count] = pair;
            move->is_straight &=
                pair.from == pairs->from + move->count && pair.to == pairs->to + move->count;
            move->count++;
            move->moving += !may_stay;
        }
    program->moves.count += count;
    w->work_left -= RENAMING_WORK * columns;
}

/* Returns the first of the `count` moves that w->names describe, and adds them if they are new. */
static uint32_t first_move(Writer *w, uint32_t count) {
    uint32_t key = number_of(&w->column_names, w->names[COLUMNS]->words, w->column_names.words);
    if (key == w->first_moves.count) {
        APPEND(w->run, w->first_moves, (uint32_t)w->program->moves.count);
        add_moves(w, count);
    }
    return w->first_moves.items[key];
}

/* Adds a term for each row of a signature. `names` has the move too. */
static void add_terms(Writer *w, uint32_t signature, const Names *names, double weight) {
    Program *program = w->program;
    const uint32_t first = w->rows_by_signature.first[signature],
                   end = w->rows_by_signature.first[signature + 1];
    const Move *move = &program->moves.items[names->move];
    const uint32_t matrix = move->matrix;
    RESERVE(w->run, program->terms, end - first);
    for (uint32_t i = first; i < end; i++) {
        const uint32_t k = w->rows_by_signature.members[i];
        Term term = {w->of[ROWS].lines.members[k], FAILURE, names->move, weight};
        if (matrix != FAILURE)
            term.to = row_of(
                w->out, matrix,
                renamed_pattern(&w->of[ROWS].sketches[k], w->ends.after->count[ROWS], names));
        program->terms.items[program->terms.count++] = term;
    }
    w->work_left -=
        (end - first) *
        (RENAMING_WORK + move->count * (move->is_straight ? STRAIGHT_WORK : SCATTERED_WORK));
    if (program->terms.count + program->pairs.count > w->most_listed) w->work_left = 0;
}

/* Adds the terms of the rows of one signature, with every partner. */
static void write_signature(Writer *w, uint32_t signature) {
    const Partners *partners = w->partners;
    Numbering outcomes = new_numbering(w->run, 4);
    LIST(double) weights = {0};
    for (size_t partner = 0; partner < partners->count && w->work_left > 0; partner++) {
        const uint32_t count = find_names(w, signature, partner), first = first_move(w, count);
        for (uint32_t i = 0; i < count; i++) {
            Names *names = &w->names[ROWS][i];
            names->move = first + i;
            if (partners->count == 1) {
                add_terms(w, signature, names, partners->mass[partner]);
                continue;
            }
            uint32_t outcome = number_of(&outcomes, names->words, 4);
            if (outcome == weights.count) APPEND(w->run, weights, 0);
            weights.items[outcome] += partners->mass[partner];
        }
    }
    for (size_t i = 0; i < weights.count; i++)
        add_terms(w, signature, (const Names *)(outcomes.keys + 4 * i), weights.items[i]);
    free_numbering(&outcomes);
    fr_free(w->run, weights.items);
}

/* Numbers the new columns of the current matrix in their old order, if some rows take all of them
 * to a matrix of the same kind. Their terms can then be added by vector instructions. */
static void keep_order_of_columns(Writer *w) {
    const uint32_t *first = w->of[ROWS].first_signature + w->matrix;
    for (uint32_t signature = first[0]; signature < first[1]; signature++) {
        if (find_names(w, signature, 0) > 1 || w->names[ROWS]->kind != w->kind) continue;
        const uint32_t matrix = matrix_of(w->out, w->kind);
        for (uint32_t i = 0; i < column_count(w); i++) new_column(w, i, matrix);
        return;
    }
}

static void write_matrix(Writer *w) {
    w->column_names = new_numbering(w->run, 4 * (size_t)signatures_in(&w->of[COLUMNS], w->matrix));
    w->first_moves.count = 0;
    const uint32_t *first = w->of[ROWS].first_signature + w->matrix;
    for (uint32_t signature = first[0]; signature < first[1] && w->work_left > 0; signature++) {
        if (signature % 16 == 0) fr_check_cancelled(w->run);
        write_signature(w, signature);
    }
    free_numbering(&w->column_names);
}

bool fr_write_program(Run *run, Program *program, const Split *in, const Partners *partners,
                      const Split *out, double most_work) {
    assert(__builtin_popcount(partners->ends) <= MAX_ENDS && partners->count);
    const Index *index = in->index;
    const size_t matrices = index->matrices.count, columns = index->lines[COLUMNS].count;
    Writer w = {.run = run,
                .partners = partners,
                .out = out->index,
                .is_in_place = out->index == index,
                .program = program};
    w.work_left = most_work;
    /* The terms must have 32-bit numbers. */
    w.most_listed = FR_MIN(w.is_in_place ? SIZE_MAX : MOST_LISTED + in->size, (size_t)INT32_MAX);
    find_ends(&w.ends, &in->halves, &out->halves, partners->ends);
    sketch_half(&w, index, ROWS);
    sketch_half(&w, index, COLUMNS);
    w.rows_by_signature =
        grouped(run, w.of[ROWS].signatures, in->row_count, w.of[ROWS].numbering.count);
    w.of[ROWS].signatures = NULL;
    size_t most_signatures = 0;
    for (size_t m = 0; m < matrices; m++) {
        const size_t signatures = signatures_in(&w.of[COLUMNS], m);
        most_signatures = FR_MAX(most_signatures, signatures);
        w.work_left -= OUTCOME_WORK * (double)(signatures * signatures_in(&w.of[ROWS], m)) *
                       (double)partners->count;
    }
    for (int half = ROWS; half <= COLUMNS; half++)
        w.names[half] = FR_NEW(run, Names, most_signatures);
    w.pairs = FR_NEW(run, ColumnPair, columns);

    for (int round = w.is_in_place; round < 2; round++)
        for (w.matrix = 0; w.matrix < matrices && w.work_left > 0; w.matrix++) {
            w.kind = index->matrices.items[w.matrix].kind;
            if (round) write_matrix(&w);
            else keep_order_of_columns(&w);
        }

    for (int half = ROWS; half <= COLUMNS; half++) {
        free_sketches(run, &w.of[half]);
        fr_free(run, w.names[half]);
    }
    free_groups(run, w.rows_by_signature);
    fr_free(run, w.pairs);
    fr_free(run, w.first_moves.items);
    return w.work_left > 0;
}
