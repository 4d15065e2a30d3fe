/* The kernel for tables of up to 15 nodes. */
#include "kernel.h"

typedef uint64_t Key;
enum { FIELD_BITS = 4, SLOTS = FR_NARROW_SLOTS, LANES = 8 };
#define OVER_KEYS FR_DISPATCH
#define SOLVE_BLOCK fr_solve_block_narrow

#include "passes.h"
