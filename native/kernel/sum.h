/* Adds up the mass of equal states, in a hash table that is small enough to stay in cache. */
#pragma once

#include "table.h"

/* Entries are numbered from 1 in order of arrival. Entry 0 stands for an empty place. */
typedef struct {
    States entries;
    uint32_t *places;
    size_t capacity;
    int bits;
} Sum;

/* Collisions are the only branches that a processor mispredicts here, so places are plenty. */
static int bits_for(size_t entries) { return 64 - __builtin_clzll(3 * entries + 7); }

static void reserve_sum(Run *run, Sum *sum, size_t capacity) {
    if (capacity <= sum->capacity) return;
    if (capacity > UINT32_MAX / 8) fr_fail(run, FR_OUT_OF_MEMORY);
    fr_free(run, sum->entries.keys);
    fr_free(run, sum->places);
    sum->capacity = capacity + capacity / 4 + 32;
    sum->entries = new_states(run, sum->capacity + 2);
    sum->places = FR_NEW(run, uint32_t, (size_t)1 << bits_for(sum->capacity));
}

static void free_sum(Run *run, Sum *sum) {
    fr_free(run, sum->entries.keys);
    fr_free(run, sum->places);
}

static void start_sum(Sum *sum, size_t most_entries) {
    sum->bits = bits_for(most_entries);
    sum->entries.count = 1;
    memset(sum->places, 0, sizeof(uint32_t) << sum->bits);
}

FR_INLINE size_t first_place(Key key, int bits) {
    return (size_t)(fold(key) * 0x9E3779B97F4A7C15u >> (64 - bits));
}

/* The place that holds `key`, or the empty one where it belongs. */
FR_INLINE size_t probe(Key *keys, const uint32_t *places, int bits, Key key) {
    size_t place = first_place(key, bits);
    keys[0] = key; /* so that one comparison finds either */
    while (keys[places[place]] != key) place = (place + 1) & (((size_t)1 << bits) - 1);
    return place;
}

FR_DISPATCH static void add_to_sum(Sum *sum, States states, double factor) {
    Key *keys = sum->entries.keys;
    double *mass = sum->entries.mass;
    uint32_t *places = sum->places, next = (uint32_t)sum->entries.count;
    int bits = sum->bits;
    for (size_t i = 0; i < states.count; i++) {
        Key key = states.keys[i];
        size_t place = probe(keys, places, bits, key);
        uint32_t entry = places[place], is_new = !entry;
        entry |= next & -is_new;
        mass[next] = 0;
        next += is_new;
        places[place] = entry;
        keys[entry] = key;
        mass[entry] += factor * states.mass[i];
    }
    sum->entries.count = next;
}

FR_INLINE uint32_t entry_of(Sum *sum, Key key) {
    return sum->places[probe(sum->entries.keys, sum->places, sum->bits, key)];
}

static States summed(const Sum *sum) { return slice(sum->entries, 1, SIZE_MAX); }

/* Removes the FAILED entry and returns its mass. Nothing may be added or found afterwards. */
static double take_failed(Sum *sum) {
    uint32_t entry = entry_of(sum, FAILED);
    if (!entry) return 0;
    double failed = sum->entries.mass[entry];
    size_t last = --sum->entries.count;
    sum->entries.keys[entry] = sum->entries.keys[last];
    sum->entries.mass[entry] = sum->entries.mass[last];
    return failed;
}
