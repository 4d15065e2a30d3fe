/* Keeps the large tables of a forward pass in split form, while that pays; see split/split.h. */
#pragma once

#include "cases.h"

/* A table is split from this many chunks of states, and listed again below a quarter of that. */
enum { CHUNKS_TO_SPLIT = 16 };
/* With more states than this, the smaller table of a join should meet only the rows. That pays for
 * a larger table of one chunk or more. */
enum { FEW_PARTNERS = 8 };
/* The nanoseconds for each state to list a table and split it anew. */
static const double RESPLITTING_WORK = 60;

/* Returns a slot's label, as split/split.h defines it. */
FR_INLINE uint8_t label_of(Key key, Slot slot) {
    const Slot head = leader(key, slot);
    return (uint8_t)(head + (field(key, head) == MARK ? FR_MARKED : 0));
}

OVER_KEYS static void read_states(const void *argument, size_t first, LabelBatch *labels) {
    const Table *table = argument;
    const States batch = slice(table->states, first, LABEL_LANES);
    Key keys[LABEL_LANES] = {0};
    memcpy(keys, batch.keys, batch.count * sizeof(Key));
    FOR_SLOTS(slot, table->layout.used)
        for (size_t lane = 0; lane < LABEL_LANES; lane++)
            labels->of[slot][lane] = label_of(keys[lane], slot);
}

static void append_state(void *argument, const Labels *labels, double mass) {
    Table *table = argument;
    Key key = ALL_APART;
    FOR_SLOTS(slot, table->layout.used) {
        Slot label = labels->of[slot];
        key ^= at_slot(slot ^ (label == slot + FR_MARKED ? MARK : label % FR_MARKED), slot);
    }
    table->states.keys[table->states.count] = key;
    table->states.mass[table->states.count++] = mass;
}

/* Returns a table with the layout and the links of another, and room for `capacity` states. */
static Table *table_like(Run *run, const Table *other, size_t capacity) {
    Table *table = new_table(run, capacity);
    table->layout = other->layout;
    table->failed = other->failed;
    table->first_step = other->first_step;
    table->last_step = other->last_step;
    return table;
}

/* Returns a table with its states in a list. If it was split, that form is freed. */
static Table *listed(Run *run, Table *table) {
    if (!table->split) return table;
    fr_prune_split(run, table->split);
    Table *out = table_like(run, table, table->split->states);
    fr_list_split_states(run, table->split, append_state, out);
    assert(is_well_formed_table(out));
    free_plain_table(run, table);
    return out;
}

/* Estimates the nanoseconds that a link's step takes on a listed table. A large one outgrows the
 * cache. */
static double listed_link_work(const Context *context, size_t count) {
    return (double)count * (count > 64 * context->chunk ? 13 : 6);
}

/* Estimates the same for a join. Each slot that is shared lets more of the partners collapse. */
static double listed_join_work(const Context *context, size_t count, size_t partners,
                               SlotSet shared) {
    double work = 12 * (double)count * (double)partners;
    for (int i = 1; i < FR_MIN(__builtin_popcount(shared), (int)MAX_LEVELS); i++) work /= 1.7;
    return FR_MAX(work, 4 * listed_link_work(context, count));
}

/* Replaces a listed table with its split form, unless a link's step on that would take more than
 * `most_work`. The rows get all the `wanted` slots. */
static Table *split_form(Context *context, Table *table, SlotSet wanted, double most_work) {
    if (!context->surroundings)
        context->surroundings = fr_new_surroundings(context->run, context->block);
    const Layout *layout = &table->layout;
    const Frontier frontier = {layout->used, layout->terminals, layout->node, table->first_step,
                               table->last_step};
    const int width = __builtin_popcount(layout->used);
    const int rows = wanted ? FR_MAX(__builtin_popcount(wanted), width / 2 - 1) : (width + 1) / 2;
    Halves halves;
    if (!fr_choose_halves(&halves, context->surroundings, &frontier, wanted, rows)) return table;
    const size_t count = table->states.count;
    Split *split = fr_split_states(context->run, &halves, read_states, table, table->states.mass,
                                   count, most_work);
    if (!split) return table;
    Table *out = table_like(context->run, table, 0);
    out->split = split;
    out->states.count = count;
    free_plain_table(context->run, table);
    return out;
}

/* Joins a listed table into a split one. Returns false, and changes no state, if the larger table
 * is not split, or if the join would take more than `most_work`. */
static bool join_split(Context *context, const Alignment *alignment, Table *large,
                       const Table *small, int32_t step, double most_work) {
    Run *run = context->run;
    const size_t count = small->states.count;
    if (!large->split || !count || __builtin_popcount(alignment->small) > MAX_ENDS) return false;
    size_t of_link[2];
    const bool is_link = acts_as_link(small, of_link);
    Labels *states = FR_NEW(run, Labels, count);
    double *mass = FR_NEW(run, double, count);
    for (size_t i = 0; i < count; i++) {
        const size_t number = is_link ? of_link[i] : i;
        const Key key =
            renamed(small->states.keys[number], small->layout.used, alignment->slot_of_small);
        FOR_SLOTS(slot, alignment->small) states[i].of[slot] = label_of(key, slot);
        mass[i] = small->states.mass[number];
    }
    const Partners partners = {alignment->small, states, mass, count, is_link};
    const Layout *layout = &alignment->layout;
    const Frontier after = {layout->used & ~alignment->leaving, layout->terminals, layout->node,
                            FR_MIN(large->first_step, small->first_step), step};
    /* Smaller chunks allow more work, so that the tests reach this code with small tables. */
    most_work *= (double)FR_CHUNK_STATES / (double)context->chunk;
    /* Where this subtraction loses digits, nearly all of the mass has failed anyway. */
    double failed = large->failed + small->failed * FR_MAX(1 - large->failed, 0.0);
    const bool is_joined = fr_join_split(run, large->split, &partners, context->surroundings,
                                         &after, most_work, &failed);
    fr_free(run, states);
    fr_free(run, mass);
    if (!is_joined) return false;
    large->failed = failed;
    large->states.count = large->split->states;
    set_layout(large, alignment);
    return true;
}

/* Returns a table in the form that suits a link's step. An attempt to split it that fails is not
 * repeated until the table has grown, or a growing number of steps has passed. */
static Table *form_for_link(Context *context, Table *table, int32_t step) {
    const size_t count = table->states.count, least = CHUNKS_TO_SPLIT * context->chunk;
    const double work = listed_link_work(context, count);
    if (table->split) {
        const bool pays = count >= least / 4 && fr_link_step_work(table->split->index) < 2 * work;
        return pays ? table : listed(context->run, table);
    }
    Retry *retry = &context->retry;
    if (count < least || (step < retry->step && count < retry->states)) return table;
    table = split_form(context, table, 0, work);
    const int32_t pause = table->split ? 0 : 2 * retry->pause + 8;
    *retry = (Retry){step + pause, pause, count + count / 2};
    return table;
}

/* Joins two tables of a forward pass without failure variables, and frees them. */
static Table *join_in_either_form(Context *context, Table *large, Table *small, int32_t step) {
    Run *run = context->run;
    Alignment alignment;
    align_layouts(&alignment, &large->layout, &small->layout, context->degrees);
    const int32_t first_step = FR_MIN(large->first_step, small->first_step);
    const size_t count = large->states.count;
    small = listed(run, small);
    bool is_joined = false;
    if (large->split || count >= context->chunk) {
        const double work = listed_join_work(context, count, small->states.count, alignment.shared);
        const double resplitting = RESPLITTING_WORK * (double)count;
        const bool are_few = small->states.count <= FEW_PARTNERS;
        if (are_few) large = form_for_link(context, large, step);
        is_joined = join_split(context, &alignment, large, small, step,
                               are_few ? work : FR_MIN(work, resplitting + work / 10));
        if (!is_joined && !are_few && work > resplitting) {
            large = split_form(context, listed(run, large), alignment.shared, work / 8);
            is_joined = join_split(context, &alignment, large, small, step, 0.7 * work);
        }
    }
    if (!is_joined) {
        Table *operand = listed(run, large);
        large = join_plain(context, &alignment, operand, small);
        free_plain_table(run, operand);
    }
    free_plain_table(run, small);
    large->first_step = first_step;
    large->last_step = step;
    return large;
}
