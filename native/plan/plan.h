/* Chooses the order in which the kernels take a network's links. */
#ifndef FEDREL_PLAN_H
#define FEDREL_PLAN_H

#include "../blocks.h"
#include "../directed/steps.h"

/* Searches for a cheap plan for a block of two or more links, and stores it in block->plan. For a
 * tree in a block with no boundary, one terminal is given that role, so that some node stays to the
 * end. `passes` is how many forward passes the plan's use is worth, and the search lasts in
 * proportion.
 */
void fr_plan_block(Run *run, Block *block, double passes);

/* Searches for a cheap plan for a directed network with at least one arc. If no order fits the
 * kernel, the plan has no steps and infinite work, and its width is a lower bound. */
ArcPlan fr_plan_arcs(Run *run, const ArcGraph *graph);

#endif
