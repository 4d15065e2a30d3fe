/* The table of one link, and what a backward pass reads from it. */
#pragma once

#include "cases.h"

/* Its first state has the ends apart. A link that cannot work has no second. */
static Table *plain_link_table(Machine *machine, const Link *link, bool can_work) {
    Table *table = new_table(machine->run, 2);
    Layout *layout = &table->layout;
    const int32_t ends[2] = {link->a, link->b};
    layout->used = 3;
    layout->terminals = 0;
    for (int slot = 0; slot < 2; slot++) {
        layout->node[slot] = ends[slot];
        layout->outside[slot] = machine->degrees[ends[slot]] - 1;
        if (machine->block->roles[ends[slot]] & NODE_TERMINAL) layout->terminals |= 1u << slot;
    }
    LinkStates states = link_states(layout);
    table->states.count = can_work ? 2 : 1;
    table->states.keys[0] = states.apart;
    table->states.mass[0] = can_work ? link->down : 1;
    table->states.keys[1] = states.joined;
    table->states.mass[1] = link->up;
    return table;
}

static Table *link_table(Machine *machine, const Link *link) {
    if (!machine->block->is_switched) return plain_link_table(machine, link, true);
    Switches switches;
    fr_switches_of_link(machine->block, link, &switches);
    Table *family = new_family(machine->run, &switches);
    for (size_t number = 0; number < family->cases->count; number++)
        set_case(family, number, plain_link_table(machine, link, !number && link->original >= 0));
    return family;
}

static double chance_of_case(const Table *table, size_t number) {
    double chance = 1;
    for (int i = 0; table->cases && i < table->cases->switches.count; i++) {
        const Switch *item = &table->cases->switches.list[i];
        chance *= number >> i & 1 ? item->down : item->up;
    }
    return chance;
}

/* The mean of a column of the outlook, over the link's states and cases. */
static double mean_outlook(const Table *table, Outlook outlook, size_t column) {
    double mean = 0;
    size_t position = 0;
    for (size_t number = 0; position < table->states.count; number++) {
        States states = table->cases ? table->cases->of[number].table->states : table->states;
        for (size_t i = 0; i < states.count; i++)
            mean +=
                chance_of_case(table, number) * states.mass[i] * row(outlook, position++)[column];
    }
    return mean;
}

/* A link's outlook holds all that is asked about it and its two nodes. */
static void read_link(const Block *block, const Link *link, const Table *table, Outlook outlook,
                      fr_result *result) {
    if (link->original < 0) return;
    if (result->link_importance)
        result->link_importance[link->original] =
            chance_of_case(table, 0) * FR_MAX(row(outlook, 0)[0] - row(outlook, 1)[0], 0.0);
    const int32_t ends[2] = {link->a, link->b};
    for (size_t slot = 0; slot < 2 && result->client_unreliability; slot++)
        if (ends[slot] != 0) /* node 0 belongs to the block above */
            result->client_unreliability[block->original[ends[slot]]] =
                mean_outlook(table, outlook, 1 + slot);
}
