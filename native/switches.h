/* Switches: failures that take several links down at once.
 *
 * A shared risk is a switch on its links, and a node that can fail is a switch on all of its own.
 * Terminals are no switches: nothing works without them, so their availability is a plain factor.
 */
#ifndef FEDREL_SWITCHES_H
#define FEDREL_SWITCHES_H

#include "blocks.h"

enum { MOST_SWITCHES = 22 };

typedef struct {
    int32_t id;      /* a node of the block, or its node count plus a risk */
    int32_t outside; /* its links that the table lacks; it is summed out at zero */
    double up, down;
} Switch;

/* Those that a set of links shares with the rest of its block. */
typedef struct {
    int count; /* above MOST_SWITCHES if they do not fit */
    Switch list[MOST_SWITCHES];
} Switches;

/* The switches of two tables together, those that stay first. */
typedef struct {
    Switches all;
    int staying;
    uint32_t bit_in[2][MOST_SWITCHES]; /* a switch's bit in each table's case number, or 0 */
} SwitchMeeting;

/* Sets `is_switched`, and what goes with it, in the blocks that are wanted. */
void fr_find_switches(Run *run, const fr_problem *problem, Blocks *split);
void fr_switches_of_link(const Block *block, const Link *link, Switches *switches);
void fr_meet_switches(const Block *block, SwitchMeeting *meeting, const Switches *first,
                      const Switches *second);
/* Adds the cost of the switches to a plan that was made without regard to them. */
void fr_weigh_switches(Run *run, Block *block);

#endif
