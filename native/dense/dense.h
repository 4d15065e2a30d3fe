/* Solves a block that has few nodes once its links in series and in parallel are merged.
 *
 * A table of a full mesh has every partition of its nodes, and those far outnumber their subsets.
 * This has no backward pass, and takes no boundary.
 */
#ifndef FEDREL_DENSE_H
#define FEDREL_DENSE_H

#include "../blocks.h"

/* Returns a plan to solve a block in this way. Its work is infinite if that cannot be done. */
Plan fr_plan_dense_block(Run *run, const Block *block);

/* Sets a block's reliability and unreliability. */
void fr_solve_dense_block(Run *run, Block *block);

#endif
