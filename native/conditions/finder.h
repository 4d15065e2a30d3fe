/* Holds the witness that one thread is putting together. witness.h says what that is for. */
#ifndef FEDREL_CONDITIONS_FINDER_H
#define FEDREL_CONDITIONS_FINDER_H

#include "case.h"

typedef struct {
    int32_t element;
    int32_t stage; /* in this branch, all earlier stages are certain to be met */
    /* The probability that the condition is broken, given this branch, is at most this. It is above
     * 0, and allows for its own rounding. */
    double bound;
} Branch;

typedef struct PathSearch PathSearch;
typedef struct FlowSearch FlowSearch;

/* All that one thread needs to examine cases. The padding keeps threads off each other's lines. */
typedef struct {
    Run *run;
    int worker;
    const Model *model;
    Case current;
    Branch *branches; /* of the last witness */
    int32_t branch_count;
    PathSearch *paths;
    FlowSearch *flows;
    char padding[64];
} Finder;

/* Adds an element to the witness if it is undecided, and makes it up for the time being. */
FR_INLINE void add_element(Finder *finder, int32_t element, int32_t stage) {
    if (finder->current.elements[element] != UNDECIDED) return;
    assert(finder->branch_count < finder->model->element_count);
    finder->branches[finder->branch_count++] = (Branch){element, stage, 1};
    decide(&finder->current, element, UP);
}

/* Adds all that a link needs to the witness, in the same way. */
FR_INLINE void add_link(Finder *finder, int32_t link, int32_t stage) {
    const Lists needs = finder->model->needs;
    assert(finder->current.links[link] != DOWN);
    for (int32_t k = needs.first[link]; finder->current.links[link] != UP; k++) {
        assert(k < needs.first[link + 1]);
        add_element(finder, needs.items[k], stage);
    }
}

/* Gives this standing to the elements of the branches from `first` on. */
FR_INLINE void decide_branches(Finder *finder, int32_t first, Standing standing) {
    for (int32_t i = first; i < finder->branch_count; i++)
        decide(&finder->current, finder->branches[i].element, standing);
}

#endif
