/* Holds a large table as a few matrices, so that a step takes no lookup for each state.
 *
 * The frontier is cut into two halves. A component with nodes in both is open, and the others are
 * closed. A pattern says how one half's nodes are divided among its closed components and the open
 * ones, which are numbered in the order in which the first half has them. So a state is a pair of
 * patterns: its row and its column. A table of n states has only about the square root of n of
 * each. A step works out where it sends each pattern, and then adds up whole rows.
 *
 * The matrices are full if the halves are the two arcs of a planar network's frontier, and also if
 * the table has every partition. Otherwise they have zeros, which cost time but change no result.
 * Start reading at steps.c.
 */
#ifndef FEDREL_SPLIT_H
#define FEDREL_SPLIT_H

#include "halves.h"

/* A state, with a byte for each slot: the slot of its component's leader, plus any FR_MARKED. */
typedef struct {
    uint8_t of[32];
} Labels;

/* Numbers the rows and the columns; see index.h. */
typedef struct Index Index;

typedef struct {
    Halves halves;
    Index *index;
    uint32_t row_count;
    size_t *offsets; /* where each row's cells begin, and where the last one's end */
    double *cells;
    double scale;        /* a state's mass is its cell times this */
    size_t size;         /* how many cells there are */
    size_t states;       /* how many were not zero when they were last counted */
    size_t counted_size; /* how many cells there were then */
} Split;

enum { LABEL_LANES = 32 };

/* Holds the labels of several states, slot by slot, so that vector instructions can encode them. */
typedef struct {
    uint8_t of[32][LABEL_LANES];
} LabelBatch;

/* Writes to `labels` up to LABEL_LANES states from number `first` on, of a table that is listed. */
typedef void StateReader(const void *table, size_t first, LabelBatch *labels);

/* Takes the next state of a split table. */
typedef void StateWriter(void *table, const Labels *labels, double mass);

/* Returns the split form of `count` distinct states, or NULL if a link's step on it would take
 * more than `most_work`. */
Split *fr_split_states(Run *run, const Halves *halves, StateReader *read, const void *table,
                       const double *mass, size_t count, double most_work);

/* Estimates the nanoseconds that a link's step takes on a table with this index. */
double fr_link_step_work(const Index *index);

/* Drops the rows and the columns that have no mass, and counts the states. */
void fr_prune_split(Run *run, Split *split);

/* Hands each state that has mass to `write`. */
void fr_list_split_states(Run *run, const Split *split, StateWriter *write, void *table);

/* Frees a split table. */
void fr_free_split(Run *run, Split *split);

/* The smaller table of a join, in the slots of the larger one. Those slots are the join's ends. */
typedef struct {
    uint32_t ends; /* at most MAX_ENDS of them */
    const Labels *states;
    const double *mass;
    size_t count;
    bool is_link; /* it has just a link's two states: first the ends apart, and then joined */
} Partners;

/* Replaces a split table with its join with a smaller one, and adds the mass that fails to
 * `failed`.
 *
 * Returns false, and keeps the table's states, if a half would be too large, or if the join is
 * estimated to take more than `most_work` nanoseconds.
 */
bool fr_join_split(Run *run, Split *table, const Partners *partners, Surroundings *surroundings,
                   const Frontier *after, double most_work, double *failed);

#endif
