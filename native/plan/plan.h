/* Chooses the order in which a block's links are joined into tables. */
#ifndef FEDREL_PLAN_H
#define FEDREL_PLAN_H

#include "../blocks.h"

/* Fills in block->plan. If the block has no kept node, one terminal becomes kept. */
void fr_plan_block(Run *run, Block *block);

#endif
