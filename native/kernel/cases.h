/* Tables of a block with switches (see ../switches.h).
 *
 * Such a table is a family of plain ones: a case for each way in which its switches can be up or
 * down, each conditional on that. Joining pairs the cases that agree. A switch's probability enters
 * once, when its last link has been joined and its two cases are summed. All cases of a table have
 * the same layout.
 */
#pragma once

#include "../switches.h"
#include "outlook.h"

struct Cases {
    Switches switches;
    size_t count;
    struct {
        Table *table;
        size_t first_row; /* in the family's outlook */
    } of[];               /* bit i of a case's number says that switch i is down */
};

static Table *new_family(Run *run, const Switches *switches) {
    Table *family = new_table(run, 0);
    size_t count = (size_t)1 << switches->count;
    size_t bytes = sizeof(Cases) + count * sizeof family->cases->of[0];
    family->cases = fr_allocate(run, bytes, 1);
    family->cases->switches = *switches;
    family->cases->count = count;
    family->bytes += bytes;
    return family;
}

/* In the order of their numbers. The family counts its cases' states, and holds none itself. */
static void set_case(Table *family, size_t number, Table *table) {
    family->cases->of[number].table = table;
    family->cases->of[number].first_row = family->states.count;
    family->states.count += table->states.count;
    family->bytes += table->bytes;
    family->layout = table->layout;
}

static void free_table(Run *run, Table *table) {
    for (size_t i = 0; table->cases && i < table->cases->count; i++)
        fr_free(run, table->cases->of[i].table);
    fr_free(run, table->cases);
    fr_free(run, table);
}

/* The table of all links has no switch left. */
static const Table *only_case(const Table *table) {
    return table->cases ? table->cases->of[0].table : table;
}

/* One setting of all the switches of a join. */
typedef struct {
    size_t in[2];     /* the case of each table */
    double chance[2]; /* of the switches that each table does not know */
    double leaving;   /* the chance of those that are summed out */
} Setting;

static Setting setting_of(const SwitchMeeting *meeting, size_t number) {
    Setting setting = {.chance = {1, 1}, .leaving = 1};
    for (int i = 0; i < meeting->all.count; i++) {
        bool is_down = number >> i & 1;
        double chance = is_down ? meeting->all.list[i].down : meeting->all.list[i].up;
        if (i >= meeting->staying) setting.leaving *= chance;
        for (int side = 0; side < 2; side++) {
            if (!meeting->bit_in[side][i]) setting.chance[side] *= chance;
            else if (is_down) setting.in[side] |= meeting->bit_in[side][i];
        }
    }
    return setting;
}

enum { MOST_PARTS = 8 };

typedef struct {
    Table *tables[MOST_PARTS];
    double weights[MOST_PARTS];
    int count;
} Parts;

/* Replaces the parts with their weighted sum. */
static void sum_parts(Machine *machine, Parts *parts) {
    Sum *sum = &machine->scratch->sum;
    size_t most = 0;
    for (int i = 0; i < parts->count; i++) most += parts->tables[i]->states.count;
    reserve_sum(machine->run, sum, most + 1);
    start_sum(sum, most);
    double failed = 0;
    Layout layout = parts->tables[0]->layout;
    for (int i = 0; i < parts->count; i++) {
        add_to_sum(sum, parts->tables[i]->states, parts->weights[i]);
        failed += parts->weights[i] * parts->tables[i]->failed;
        fr_free(machine->run, parts->tables[i]);
    }
    Table *total = new_table(machine->run, summed(sum).count);
    copy_states(total->states, 0, summed(sum));
    total->states.count = summed(sum).count;
    total->failed = failed;
    total->layout = layout;
    *parts = (Parts){{total}, {1}, 1};
}

static Table *join_families(Machine *machine, const Meeting *meeting, const Table *large,
                            const Table *small) {
    SwitchMeeting switches;
    fr_meet_switches(machine->block, &switches, &large->cases->switches, &small->cases->switches);
    Switches staying = switches.all;
    staying.count = switches.staying;
    Table *family = new_family(machine->run, &staying);
    size_t count = family->cases->count, settings = (size_t)1 << switches.all.count;
    for (size_t out = 0; out < count; out++) {
        Parts parts = {.count = 0};
        for (size_t number = out; number < settings; number += count) {
            Setting setting = setting_of(&switches, number);
            if (parts.count == MOST_PARTS) sum_parts(machine, &parts);
            parts.weights[parts.count] = setting.leaving;
            parts.tables[parts.count++] =
                join_plain(machine, meeting, large->cases->of[setting.in[0]].table,
                           small->cases->of[setting.in[1]].table);
            machine->run->step_fraction = (double)out / (double)count;
            if (settings > 16) fr_check_cancelled(machine->run);
        }
        if (parts.count > 1) sum_parts(machine, &parts);
        set_case(family, out, parts.tables[0]);
    }
    return family;
}

static Outlook outlook_of_case(const Table *family, Outlook outlook, size_t number) {
    return (Outlook){row(outlook, family->cases->of[number].first_row), outlook.columns};
}

/* As retrace_join. A case's outlook is the mean over the switches that only the other table has. */
static void retrace_families(Machine *machine, bool clients, const Table *joined, Outlook outlook,
                             const Table *large, Outlook *large_outlook, const Table *small,
                             Outlook *small_outlook) {
    const Table *sides[2] = {large, small};
    Outlook *totals[2] = {large_outlook, small_outlook}, found[2];
    SwitchMeeting switches;
    fr_meet_switches(machine->block, &switches, &large->cases->switches, &small->cases->switches);
    for (int side = 0; side < 2; side++)
        *totals[side] =
            new_outlook(machine->run, sides[side]->states.count, sides[side]->layout.used, clients);
    for (size_t number = 0; number < (size_t)1 << switches.all.count; number++) {
        Setting setting = setting_of(&switches, number);
        size_t out = number % joined->cases->count;
        const Table *cases[2] = {large->cases->of[setting.in[0]].table,
                                 small->cases->of[setting.in[1]].table};
        retrace_join(machine, clients, joined->cases->of[out].table,
                     outlook_of_case(joined, outlook, out), cases[0], &found[0], cases[1],
                     &found[1]);
        for (int side = 0; side < 2; side++) {
            add_row(outlook_of_case(sides[side], *totals[side], setting.in[side]).cells,
                    found[side].cells, cases[side]->states.count * found[side].columns,
                    setting.chance[side]);
            fr_free(machine->run, found[side].cells);
        }
        fr_check_cancelled(machine->run);
    }
}
