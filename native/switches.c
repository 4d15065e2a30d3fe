/* Which switches a link has, how long each stays in the tables, and what that costs. */
#include "switches.h"

#include <math.h>

/* Nanoseconds and bytes for one case of a step, however few its states. */
static const double CASE_WORK = 500, CASE_BYTES = 300;
/* A node that is down is alone in its block, so its second case has far fewer states. */
static const double NODE_GROWTH = 1.25, RISK_GROWTH = 2;

static bool is_switch(const Block *block, int32_t node) {
    return fr_can_fail(block->problem, block->original[node]) &&
           !(block->roles[node] & NODE_TERMINAL);
}

void fr_find_switches(Run *run, const fr_problem *problem, Blocks *split) {
    if (!problem->node_down && !problem->risk_count) return;
    int32_t *risk_sizes = FR_ZEROED(run, int32_t, problem->risk_count);
    int32_t *degrees = FR_ZEROED(run, int32_t, 2 * (size_t)problem->node_count);
    for (Block *block = split->blocks; block < split->blocks + split->count; block++) {
        if (!block->is_wanted) continue;
        block->problem = problem;
        block->risk_sizes = risk_sizes;
        block->degrees = degrees;
        for (const Link *link = block->links; link < block->links + block->link_count; link++) {
            degrees[link->a]++;
            degrees[link->b]++;
            block->is_switched |= is_switch(block, link->a) || is_switch(block, link->b);
            FOR_RISKS(risk, problem, link->original) {
                risk_sizes[*risk]++;
                block->is_switched = true;
            }
        }
        degrees += block->node_count;
    }
}

static void append(Switches *switches, Switch item) {
    if (switches->count < MOST_SWITCHES) switches->list[switches->count] = item;
    switches->count++;
}

void fr_switches_of_link(const Block *block, const Link *link, Switches *switches) {
    const fr_problem *p = block->problem;
    const int32_t ends[2] = {link->a, link->b};
    switches->count = 0;
    for (int side = 0; side < 2; side++) {
        int32_t node = ends[side], original = block->original[node];
        if (is_switch(block, node))
            append(switches, (Switch){node, block->degrees[node] - 1, p->node_up[original],
                                      p->node_down[original]});
    }
    FOR_RISKS(risk, p, link->original)
        append(switches, (Switch){block->node_count + *risk, block->risk_sizes[*risk] - 1,
                                  p->risk_up[*risk], p->risk_down[*risk]});
}

static int position_of(const Switches *switches, int32_t id) {
    for (int i = 0; i < switches->count; i++)
        if (switches->list[i].id == id) return i;
    return -1;
}

static int32_t links_of(const Block *block, int32_t id) {
    return id < block->node_count ? block->degrees[id] : block->risk_sizes[id - block->node_count];
}

void fr_meet_switches(const Block *block, SwitchMeeting *meeting, const Switches *first,
                      const Switches *second) {
    Switches united = *first;
    for (int i = 0; i < second->count; i++) {
        Switch item = second->list[i];
        int twin = position_of(first, item.id);
        if (twin < 0) append(&united, item);
        else united.list[twin].outside += item.outside - links_of(block, item.id);
    }
    meeting->all.count = united.count;
    if (united.count > MOST_SWITCHES) return;

    int stays = 0, leaves = united.count;
    for (int i = 0; i < united.count; i++) {
        int place = united.list[i].outside ? stays++ : --leaves;
        int in_second = position_of(second, united.list[i].id);
        meeting->all.list[place] = united.list[i];
        meeting->bit_in[0][place] = i < first->count ? 1u << i : 0;
        meeting->bit_in[1][place] = in_second < 0 ? 0 : 1u << in_second;
    }
    meeting->staying = stays;
}

void fr_weigh_switches(Run *run, Block *block) {
    Plan *plan = &block->plan;
    Switches *stack = FR_NEW(run, Switches, MOST_PENDING_TABLES), *top = stack - 1;
    double most_cases = 1;
    plan->total_work = 0;
    for (int32_t step = 0; step < plan->step_count && isfinite(plan->total_work); step++) {
        SwitchMeeting meeting;
        if (plan->steps[step] != STEP_JOIN) {
            fr_switches_of_link(block, &block->links[plan->steps[step]], ++top);
            if (top->count > MOST_SWITCHES) plan->total_work = INFINITY;
            continue;
        }
        top--;
        fr_meet_switches(block, &meeting, top, top + 1);
        if (meeting.all.count > MOST_SWITCHES) {
            plan->total_work = INFINITY;
            break;
        }
        *top = meeting.all;
        double growth = 1, cases = exp2(top->count);
        for (int i = 0; i < top->count; i++)
            growth *= top->list[i].id < block->node_count ? NODE_GROWTH : RISK_GROWTH;
        top->count = meeting.staying;
        plan->total_work += plan->work[step] =
            (float)(plan->work[step] * growth + cases * CASE_WORK);
        most_cases = fmax(most_cases, exp2(top->count));
    }
    plan->least_bytes += most_cases * CASE_BYTES;
    fr_free(run, stack);
}
