/* Computes the reliability of a small network from the subsets of its nodes, in time 3^n / 4. */
#ifndef FEDREL_SUBSETS_H
#define FEDREL_SUBSETS_H

#include "../allocation.h"
#include "../probability.h"

enum { MAX_MESH_NODES = 28 };

/* Has a link between every two nodes, though some may never work. Node 0 is a terminal. */
typedef struct {
    int node_count;
    uint32_t terminals;
    Probability nodes[MAX_MESH_NODES], links[MAX_MESH_NODES][MAX_MESH_NODES];
} Mesh;

/* Returns the probability that the terminals are connected. None of them may fail. */
Probability fr_solve_mesh(Run *run, const Mesh *mesh);

/* Estimate the work and the memory that a mesh of this many nodes takes. */
double fr_mesh_work(int node_count);
double fr_mesh_bytes(int node_count);

#endif
