/* Finds a witness of a case: undecided elements that meet the condition if they all work.
 *
 * Nothing that works can harm a condition. So a witness w1 ... wn splits its case into one in which
 * all of it is up, where the condition is met, and n branches. In branch i, wi is down and those
 * before it are up. The fewer elements a witness has, the fewer branches there are.
 */
#ifndef FEDREL_CONDITIONS_WITNESS_H
#define FEDREL_CONDITIONS_WITNESS_H

#include "finder.h"

/* Returns a finder whose case has only those elements up that never fail. */
Finder fr_new_finder(Run *run, const Model *model, int worker);

/* Looks for a witness of the current case, and leaves the case as it was.
 *
 * Returns false if the condition is broken even with every undecided element up. Otherwise it sets
 * `branches`. Stages before `stage` must be certain to be met. It stops lowering the branches'
 * bounds once each, times the probability that its element is down, is below `enough`. If the run
 * has been cancelled by the time that it returns, the answer means nothing. */
bool fr_find_witness(Finder *finder, int32_t stage, double enough);

/* Returns fr_failure's `left` for the current case, which must break the condition. */
int64_t fr_what_is_left(Finder *finder);

#endif
