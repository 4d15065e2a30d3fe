/* Runs a block's plan.
 *
 * A table describes a set of links: for each way in which they can join the nodes that they share
 * with the rest of the block, it holds the probability. Joining tables along the plan ends in the
 * table of all links. Some node stays to the end (a terminal, or the kept nodes), so a marked
 * block that loses its last node is always a failure.
 *
 * The other headers here are compiled twice, once for each size of key.
 */
#ifndef FEDREL_KERNEL_H
#define FEDREL_KERNEL_H

#include "../blocks.h"

enum { FR_NARROW_SLOTS = 15, FR_BACKWARD_COST = 3 /* in forward passes, for the progress bar */ };

void fr_solve_block_narrow(Run *run, Block *block, const fr_problem *problem, fr_result *result);
void fr_solve_block_wide(Run *run, Block *block, const fr_problem *problem, fr_result *result);

#endif
