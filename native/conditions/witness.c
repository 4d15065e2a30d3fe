/* Does what is common to the witnesses of both kinds of condition. */
#include "witness.h"

#include <float.h>

#include "../allocation.h"
#include "flows.h"
#include "paths.h"

Finder fr_new_finder(Run *run, const Model *model, int worker) {
    Finder finder = {.run = run, .worker = worker, .model = model, .current.model = model};
    /* These start as zeros, so everything is up. */
    finder.current.elements = FR_ZEROED(run, uint8_t, model->element_count);
    finder.current.links = FR_ZEROED(run, uint8_t, model->link_count);
    finder.current.doubts = FR_ZEROED(run, int64_t, model->link_count);
    finder.branches = FR_NEW(run, Branch, model->element_count);
    for (int32_t element = 0; element < model->element_count; element++)
        if (model->down[element] > 0) decide(&finder.current, element, UNDECIDED);
    if (model->condition.kind == FR_LARGE_FLOW) finder.flows = fr_new_flow_search(&finder);
    else finder.paths = fr_new_path_search(&finder);
    return finder;
}

bool fr_find_witness(Finder *finder, int32_t stage, double enough) {
    const Model *model = finder->model;
    finder->branch_count = 0;
    /* No detour avoids a terminal, so the terminals go first. The other branches then have them up,
     * and can have a bound below 1. */
    for (int32_t i = 0; i < model->vital_count; i++)
        add_element(finder, model->link_count + model->problem->terminals[i], stage);
    bool found =
        finder->flows ? fr_find_flow(finder, enough) : fr_find_paths(finder, stage, enough);
    decide_branches(finder, 0, UNDECIDED);
    for (int32_t i = 0; i < finder->branch_count; i++) {
        double bound = finder->branches[i].bound * (1 + model->rounding) + DBL_MIN;
        finder->branches[i].bound = FR_MIN(bound, 1.0);
    }
    return found;
}

int64_t fr_what_is_left(Finder *finder) {
    return finder->flows ? fr_largest_flow(finder) : fr_least_sum(finder);
}
