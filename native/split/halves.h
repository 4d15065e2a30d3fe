/* Puts a frontier's nodes in a ring, and cuts that into the two halves of a split table.
 *
 * In a planar network the ring should follow the frontier. Two nodes are neighbours there if they
 * lie on one face, so that a short cycle passes both, partly inside the table and partly outside.
 * That needs no drawing, and suits a network that is only nearly planar too.
 */
#ifndef FEDREL_HALVES_H
#define FEDREL_HALVES_H

#include "../blocks.h"

enum { ROWS, COLUMNS };
enum { HALF_SLOTS = 12, MAX_ENDS = 12 };

/* The ring runs through the slots of the rows, and on through those of the columns. */
typedef struct {
    int count[2];
    uint8_t slots[2][HALF_SLOTS];
    bool are_all_terminals; /* in the whole block */
} Halves;

/* Holds a block's links by their nodes, with the step at which its plan takes each. */
typedef struct Surroundings Surroundings;

Surroundings *fr_new_surroundings(Run *run, const Block *block);
void fr_free_surroundings(Run *run, Surroundings *surroundings);

/* A table's nodes, and the stretch of the plan that has its links. */
typedef struct {
    uint32_t slots, terminals;
    const int32_t *nodes; /* by slot */
    int32_t first_step, last_step;
} Frontier;

/* Cuts a frontier into halves. The rows get `row_count` slots or more, among them all of `wanted`.
 * Returns false if a half would be too large. */
bool fr_choose_halves(Halves *out, Surroundings *surroundings, const Frontier *frontier,
                      uint32_t wanted, int row_count);

/* Works out the halves after a join whose smaller table has the slots in `ends`. Nodes enter beside
 * those. Returns false if a half would be too large. */
bool fr_follow_join(Halves *out, const Halves *before, Surroundings *surroundings,
                    const Frontier *after, uint32_t ends);

/* Passes a slot from one half to the other, which must have room. The ring stays as it is. Returns
 * that slot. */
int fr_pass_slot(Halves *halves, int from);

#endif
