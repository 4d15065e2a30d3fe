/* Holds what all the steps of one block use: the block, and each thread's scratch space. */
#pragma once

#include "groups.h"

typedef struct {
    CollapseStack stack;
    char apart[64]; /* padding, so that two threads never write to one cache line */
} Scratch;

/* Says when to try again to split a table: at this step, or once it has this many states. */
typedef struct {
    int32_t step, pause;
    size_t states;
} Retry;

typedef struct {
    Run *run;
    const Block *block;
    int32_t *degrees; /* each node's links, plus one for a boundary node so that it never leaves */
    bool backward;    /* a backward pass follows, so even states of no mass must be listed */
    bool clients;     /* that pass has a column for each node of a table */
    size_t chunk;     /* states in one task */
    Scratch *scratch; /* one for each thread */
    Surroundings *surroundings; /* NULL until a table is split */
    Retry retry;
} Context;

/* Returns how many chunks `count` states take, rounded up. */
static size_t chunks_in(size_t count, size_t chunk) {
    return count <= chunk ? count > 0 : (count + chunk - 1) / chunk;
}
