/* A network cut at its cut nodes into blocks, which fail independently of each other. */
#ifndef FEDREL_BLOCKS_H
#define FEDREL_BLOCKS_H

#include "run.h"

enum { NODE_TERMINAL = 1, NODE_KEPT = 2 };

typedef struct {
    int32_t a, b;
    int32_t original; /* the caller's link number, or -1 for a link that ties kept nodes */
    double up, down;
} Link;

/* The steps of a plan, for a stack machine: a link number pushes that link's table. */
enum { STEP_JOIN = -1 };

typedef struct {
    int32_t *steps;
    float *work; /* estimated nanoseconds for each step */
    int32_t step_count;
    int32_t width;
    bool gave_up; /* the width is only a lower bound, and there are no steps */
    double total_work;
    double least_bytes; /* a hopeful estimate */
} Plan;

/* Nodes are numbered within the block. Node 0 is the one nearest to the first terminal. */
typedef struct {
    int32_t node_count, link_count;
    Link *links;
    int32_t *original; /* the caller's node numbers */
    uint8_t *roles;
    bool serves; /* the terminals need it; otherwise only its own clients do */
    bool holds_kept;
    Plan plan;
    double reliability, unreliability;
} Block;

typedef struct {
    Block *blocks; /* a block comes after all those that hang from it */
    int32_t count;
    int32_t *merged_into; /* per node, once links that never fail are contracted */
    bool severed;         /* some terminal can never be reached */
} Blocks;

/* `keep_certain` leaves links of availability 0 and 1 in place, as a backward pass needs. */
Blocks fr_split_into_blocks(Run *run, const fr_problem *problem, bool keep_certain);

#endif
