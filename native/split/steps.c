/* Joins a split table with a smaller one.
 *
 * One of a link's two states usually leaves the table as it is, so the other is added in place.
 * Any other join fills a second table. Either way all terms are positive.
 */
#include <math.h>

#include "terms.h"

/* A half gives up a slot once it has this many times the other's lines. */
enum { CROWDING = 8 };
/* One more slot multiplies the lines of a half by about this. */
enum { GROWTH_OF_LINES = 4 };
/* No table has a node in this slot. */
enum { SPARE_SLOT = 31 };

typedef struct {
    int half, position;
} Place;

static Place place_of_slot(const Halves *halves, int slot) {
    Place place = {ROWS, 0};
    while (place.position == halves->count[place.half] ||
           halves->slots[place.half][place.position] != slot)
        place = place.position == halves->count[place.half]
                    ? (Place){COLUMNS, 0}
                    : (Place){place.half, place.position + 1};
    return place;
}

static uint32_t slots_in(const Halves *halves) {
    uint32_t slots = 0;
    for (int half = ROWS; half <= COLUMNS; half++)
        for (int i = 0; i < halves->count[half]; i++) slots |= 1u << halves->slots[half][i];
    return slots;
}

/* Joins by filling a second table with these halves, which then takes the place of the first. */
static bool join_into_copy(Run *run, Split *table, const Partners *partners, const Halves *halves,
                           double most_work, double *failed) {
    Split *out = FR_NEW(run, Split, 1);
    *out = (Split){.halves = *halves, .index = fr_new_index(run), .scale = table->scale};
    Program program = {0};
    const bool is_written = fr_write_program(run, &program, table, partners, out, most_work);
    if (is_written) {
        fr_fit_cells(run, out, false);
        *failed += table->scale * fr_run_program(run, &program, table, out);
        const Split old = *table;
        *table = *out;
        *out = old;
    }
    free_program(run, &program);
    fr_free_split(run, out);
    if (is_written) fr_prune_split(run, table);
    return is_written;
}

/* Passes a slot to the other half if one is crowded, or would be with a node beside `growing`.
 * Doing so before the table grows keeps its copy small. */
static void balance(Run *run, Split *table, int growing) {
    Halves halves = table->halves;
    size_t lines[2] = {table->index->lines[ROWS].count, table->index->lines[COLUMNS].count};
    if (growing >= 0) lines[place_of_slot(&halves, growing).half] *= GROWTH_OF_LINES;
    const int from = lines[COLUMNS] > lines[ROWS];
    if (lines[from] <= CROWDING * lines[!from] || halves.count[from] < 2 ||
        halves.count[!from] == HALF_SLOTS)
        return;
    const int slot = fr_pass_slot(&halves, from);
    Labels alone = {0};
    alone.of[slot] = (uint8_t)slot;
    double failed = 0;
    join_into_copy(run, table, &(Partners){1u << slot, &alone, &(double){1}, 1, false}, &halves,
                   INFINITY, &failed);
}

/* Adds the join with one partner to the table itself, and returns the mass that fails. A state
 * keeps the fraction `kept` of its mass. `after` may differ from the halves only in a slot. */
static double add_in_place(Run *run, Split *table, const Partners *partner, const Halves *after,
                           double kept) {
    Program program = {0};
    if (!fr_write_program(run, &program, table, partner,
                          &(Split){.halves = *after, .index = table->index}, INFINITY))
        fr_fail(run, FR_OUT_OF_MEMORY);
    table->halves = *after;
    fr_fit_cells(run, table, true);
    const double failed = table->scale * fr_run_in_place(run, &program, table, kept);
    free_program(run, &program);
    return failed;
}

/* Rewrites the patterns for these halves, which gain or lose a node that is alone in every state.
 */
static void change_lone_node(Run *run, Split *table, const Halves *after, int slot) {
    const bool enters = slots_in(after) >> slot & 1;
    const Place place = place_of_slot(enters ? after : &table->halves, slot);
    const int count = table->halves.count[place.half];
    Index *old = table->index;
    table->index = fr_new_index(run);
    for (int half = ROWS; half <= COLUMNS; half++)
        for (size_t line = 0; line < old->lines[half].count; line++) {
            Pattern pattern = pattern_of_line(old, half, line);
            if (half == place.half)
                pattern = enters ? with_lone_node(pattern, count, place.position,
                                                  after->are_all_terminals)
                                 : without_lone_node(pattern, count, place.position);
            add_line(table->index, kind_of_line(old, half, line), half, pattern);
        }
    fr_free_index(old);
    table->halves = *after;
}

/* Returns the halves with one slot in the place of another. */
static Halves with_slot_replaced(Halves halves, int old, int fresh) {
    const Place place = place_of_slot(&halves, old);
    halves.slots[place.half][place.position] = (uint8_t)fresh;
    return halves;
}

/* Takes a node out of the frontier, and returns the mass that fails. A node that is alone first
 * takes its place, which empties every line in which it was not. */
static double forget(Run *run, Split *table, int slot) {
    Labels apart = {0};
    apart.of[slot] = (uint8_t)slot;
    apart.of[SPARE_SLOT] = SPARE_SLOT + (table->halves.are_all_terminals ? FR_MARKED : 0);
    const Partners partner = {1u << slot | 1u << SPARE_SLOT, &apart, &(double){1}, 1, false};
    Halves halves = with_slot_replaced(table->halves, slot, SPARE_SLOT);
    const double failed = add_in_place(run, table, &partner, &halves, 0);
    fr_prune_split(run, table);
    const Place place = place_of_slot(&halves, SPARE_SLOT);
    uint8_t *gap = &halves.slots[place.half][place.position];
    memmove(gap, gap + 1, (size_t)(--halves.count[place.half] - place.position));
    change_lone_node(run, table, &halves, SPARE_SLOT);
    return failed;
}

/* Adds one of a link's states in place, and returns the mass that fails. */
static double add_branch(Run *run, Split *table, const Partners *link, int branch,
                         const Halves *after) {
    /* The two masses sum to less than 1 if a terminal within a chain of links can be cut off. */
    const double total = link->mass[0] + link->mass[1], weight = link->mass[branch] / total;
    table->scale *= total;
    const Partners partner = {link->ends, &link->states[branch], &weight, 1, false};
    return add_in_place(run, table, &partner, after, link->mass[!branch] / total);
}

/* Returns whether a link can be added in place. That takes one end that is in the table already,
 * and a state of the link that adds no mark. */
static bool fits_in_place(const Partners *link, const Halves *halves, const Frontier *after) {
    const uint32_t entering = link->ends & ~slots_in(halves), leaving = link->ends & ~after->slots;
    return link->is_link && link->mass[0] + link->mass[1] > 0 && entering != link->ends &&
           (halves->are_all_terminals || !(entering & after->terminals) ||
            leaving & after->terminals);
}

bool fr_join_split(Run *run, Split *table, const Partners *partners, Surroundings *surroundings,
                   const Frontier *after, double most_work, double *failed) {
    const uint32_t had = slots_in(&table->halves), shared = had & partners->ends;
    const uint32_t entering = after->slots & ~had, leaving = had & ~after->slots;
    const bool widens = shared && __builtin_popcount(entering) > __builtin_popcount(leaving);
    if (partners->is_link) balance(run, table, widens ? __builtin_ctz(shared) : -1);
    Halves halves = table->halves;
    const bool in_place = fits_in_place(partners, &halves, after);
    if ((widens || !in_place) &&
        !fr_follow_join(&halves, &table->halves, surroundings, after, partners->ends))
        return false;
    if (!in_place) return join_into_copy(run, table, partners, &halves, most_work, failed);

    if (entering && leaving) {
        halves = with_slot_replaced(halves, __builtin_ctz(leaving), __builtin_ctz(entering));
        *failed += add_branch(run, table, partners, 0, &halves);
    } else {
        if (entering) change_lone_node(run, table, &halves, __builtin_ctz(entering));
        *failed += add_branch(run, table, partners, 1, &halves);
        FOR_SLOTS(slot, leaving) *failed += forget(run, table, (int)slot);
    }
    /* Cells of no mass also send their patterns on, and the lines that only they reach add up. */
    if (table->size > table->counted_size + table->counted_size / 4) fr_prune_split(run, table);
    return true;
}
