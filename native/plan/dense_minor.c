/* Shows quickly that a large network is too wide, by contracting it to a small and dense minor.
 *
 * A minor's treewidth is no more than the network's, and no less than its own degeneracy: the
 * largest least degree of any subgraph. A plan's joins are the bags of a tree decomposition, so its
 * width exceeds the treewidth.
 */
#include <string.h>

#include "planner.h"

enum { REGIONS = 256, UNREACHED = -1 };

typedef bool Adjacency[REGIONS][REGIONS];

/* Grows connected regions from evenly spread nodes, breadth first, and records which ones touch.
 * Their size is limited, or else those that meet a busy node first would take nearly every node. */
static void contract_regions(Run *run, const ReducedGraph *graph, Adjacency adjacent) {
    int32_t nodes = graph->node_count, count = 0, *queue = FR_NEW(run, int32_t, nodes);
    int16_t *region =
        memset(FR_NEW(run, int16_t, nodes), UNREACHED, (size_t)nodes * sizeof *region);
    int32_t sizes[REGIONS] = {0};
    for (; count < REGIONS; count++) {
        queue[count] = (int32_t)((int64_t)count * nodes / REGIONS);
        region[queue[count]] = (int16_t)count;
    }
    for (int32_t i = 0; i < count; i++)
        for (int32_t k = graph->first[queue[i]]; k < graph->first[queue[i] + 1]; k++) {
            int32_t node = far_node(graph, graph->incident[k]);
            int16_t own = region[queue[i]];
            if (region[node] == UNREACHED && sizes[own]++ < nodes / REGIONS)
                region[queue[count++] = node] = own;
        }
    for (const Edge *edge = graph->edges; edge < graph->edges + graph->edge_count; edge++) {
        int a = region[edge->ends[0]], b = region[edge->ends[1]];
        if (a != b && a != UNREACHED && b != UNREACHED) adjacent[a][b] = adjacent[b][a] = true;
    }
    fr_free(run, queue);
    fr_free(run, region);
}

/* Removes a region of least degree again and again, and returns the largest such degree. */
static int32_t degeneracy_of(Adjacency adjacent) {
    int32_t degrees[REGIONS] = {0}, most = 0;
    for (int a = 0; a < REGIONS; a++)
        for (int b = 0; b < REGIONS; b++) degrees[a] += adjacent[a][b];
    for (int removed = 0; removed < REGIONS; removed++) {
        int least = 0;
        for (int a = 1; a < REGIONS; a++)
            if (degrees[a] < degrees[least]) least = a;
        most = FR_MAX(most, degrees[least]);
        degrees[least] = INT32_MAX;
        for (int a = 0; a < REGIONS; a++) degrees[a] -= adjacent[least][a];
    }
    return most;
}

int32_t fr_least_width(Run *run, const ReducedGraph *graph) {
    assert(graph->node_count >= REGIONS);
    Adjacency *adjacent = FR_ZEROED(run, Adjacency, 1);
    contract_regions(run, graph, *adjacent);
    int32_t width = degeneracy_of(*adjacent) + 1;
    fr_free(run, adjacent);
    return width;
}
