/* Finds the witness of a condition that asks for a large flow. */
#ifndef FEDREL_CONDITIONS_FLOWS_H
#define FEDREL_CONDITIONS_FLOWS_H

#include "finder.h"

FlowSearch *fr_new_flow_search(Finder *finder);

/* Does the work of fr_find_witness. It appends to `branches`, leaves the standing of the elements
 * that it appends open, and need not allow for rounding in a bound. */
bool fr_find_flow(Finder *finder, double enough);

/* Returns the most that can flow in the current case. */
int64_t fr_largest_flow(Finder *finder);

#endif
