/* Turns a plan's work into seconds on this machine, so that a time limit refuses only what would
 * not fit. */
#ifndef FEDREL_PACE_H
#define FEDREL_PACE_H

#include "run.h"

/* Returns about how many seconds some work takes. Measures the machine's pace first, if the options
 * allow that and the work is near the time limit or beyond it. */
double fr_estimated_seconds(Run *run, double work);

/* Returns the most work that fits in the time limit. Measures the machine's pace first, if the
 * options allow that and `wanted` would only fit on a fast machine. */
double fr_allowed_work(Run *run, double wanted);

#endif
