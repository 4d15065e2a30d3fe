/* Finds an unreliability by trying every way in which a small problem's elements can be down. */
#pragma once

#include "exact_cases.h"

/* Returns the probability that `client` does not reach every terminal, by trying every set of
 * working links. */
static double by_links(const fr_problem *p, int client, bool directed) {
    double total = 0;
    for (unsigned working = 0; working < 1u << p->link_count; working++) {
        double mass = 1;
        unsigned reached = 1u << client, wanted = reached;
        for (int i = 0; i < p->link_count; i++) mass *= working >> i & 1 ? p->up[i] : p->down[i];
        for (unsigned before = 0; before != reached;) {
            before = reached;
            for (int i = 0; i < p->link_count; i++) {
                unsigned ends = 1u << p->sources[i] | 1u << p->targets[i];
                if (working >> i & 1 && reached & (directed ? 1u << p->sources[i] : ends))
                    reached |= ends;
            }
        }
        for (int i = 0; i < p->terminal_count; i++) wanted |= 1u << p->terminals[i];
        if (wanted & ~reached) total += mass;
    }
    return total;
}

/* Does as by_links, for every way in which the nodes and the risks can be down as well. */
static double brute_force(const fr_problem *p, int client, bool directed) {
    if (!p->node_down) return by_links(p, client, directed);
    double total = 0, up[MAX_LINKS], down[MAX_LINKS];
    for (unsigned dead = 0; dead < 1u << (p->node_count + RISKS); dead++) {
        double mass = 1;
        unsigned dead_risks = dead >> p->node_count;
        for (int v = 0; v < p->node_count; v++)
            mass *= dead >> v & 1 ? p->node_down[v] : p->node_up[v];
        for (int r = 0; r < RISKS; r++)
            mass *= dead_risks >> r & 1 ? p->risk_down[r] : p->risk_up[r];
        for (int i = 0; i < p->link_count; i++) {
            unsigned is_dead = dead >> p->sources[i] | dead >> p->targets[i];
            for (int k = p->first_risk[i]; k < p->first_risk[i + 1]; k++)
                is_dead |= dead_risks >> p->link_risks[k];
            up[i] = is_dead & 1 ? 0 : p->up[i];
            down[i] = is_dead & 1 ? 1 : p->down[i];
        }
        fr_problem given = *p;
        given.up = up;
        given.down = down;
        if (mass > 0) total += mass * (dead >> client & 1 ? 1 : by_links(&given, client, directed));
    }
    return total;
}
