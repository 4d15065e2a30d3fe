/* Finds the witness of a condition that asks for short paths. */
#ifndef FEDREL_CONDITIONS_PATHS_H
#define FEDREL_CONDITIONS_PATHS_H

#include "finder.h"

PathSearch *fr_new_path_search(Finder *finder);

/* Does the work of fr_find_witness. It appends to `branches`, leaves the standing of the elements
 * that it appends open, and need not allow for rounding in a bound. */
bool fr_find_paths(Finder *finder, int32_t stage, double enough);

/* Returns the least latency or hops that the current case leaves. */
int64_t fr_least_sum(Finder *finder);

#endif
