/* Finds, for every set S of nodes, the probability R(S) that its own links connect it.
 *
 * Take the last node v out of S, and let T be the component of the first node in what is left. Then
 * T has a working link to v, it has none to the other nodes W, and those are connected through v.
 * With q for the probability that all links between two sets are down,
 *
 *     R(S) = the sum over T of R(T) (1 - q(T, v)) q(T, W) R(W + v).
 *
 * Buzacott's recurrence is shorter, but it subtracts. Here all terms are positive and at most 1, so
 * no digit is lost and nothing overflows, however good or poor the links are.
 */
#include "subsets.h"

#include <math.h>
#include <string.h>
#ifdef __SSE2__
#include <xmmintrin.h>
#endif

#include "../workers.h"

/* The nodes between the first and the last of a set are inner or outer. The ways to divide the
 * outer ones go to the lanes of a vector, and one table serves all ways to divide the inner ones.
 */
enum { LANES = 8, MAX_INNER = 7, INNER_SETS = 1 << MAX_INNER, INNER_PAIRS = 2187 };
/* With fewer outer nodes the lanes stand empty, or threads do not pay. */
enum { LEAST_OUTER = 4, OUTER_FOR_THREADS = 7 };

typedef double Lanes __attribute__((vector_size(8 * LANES)));
typedef uint32_t Set;

typedef struct {
    const Mesh *mesh;
    /* For each node, and each set of the lower or the upper `half` nodes: a link to it works. */
    int half;
    Probability *linked[2];
    double *connected; /* R, by set */

    /* These describe the sets with this first and last node. Their other nodes are numbered from
     * first + 1, in `with_first` and `with_last`, which hold the factors for T and for W. */
    int first, last, inner, outer;
    double *with_first, *with_last;
    double inner_apart[INNER_PAIRS];

    Probability *sums; /* of each task of the final sum */
} Subsets;

/* Returns the probability that some link between a node and a set works. */
FR_INLINE Probability link_to(const Subsets *s, int node, Set set) {
    const size_t own = (size_t)node << s->half;
    return in_parallel(s->linked[0][own + (set & ((1u << s->half) - 1))],
                       s->linked[1][own + (set >> s->half)]);
}

/* Returns the probability that every link between two sets is down. */
FR_INLINE double apart(const Subsets *s, Set a, Set b) {
    double all_down = 1;
    FOR_SLOTS(node, a) all_down *= link_to(s, (int)node, b).fails;
    return all_down;
}

static void fill_links(Run *run, Subsets *s) {
    const int count = s->mesh->node_count, half = s->half = (count + 1) / 2;
    for (int upper = 0; upper < 2; upper++) {
        s->linked[upper] = FR_NEW(run, Probability, (size_t)count << half);
        for (int node = 0; node < count; node++) {
            Probability *own = s->linked[upper] + ((size_t)node << half);
            own[0] = (Probability){0, 1};
            for (Set set = 1; set < 1u << (upper ? count - half : half); set++)
                own[set] = in_parallel(own[set & (set - 1)],
                                       s->mesh->links[node][upper * half + __builtin_ctz(set)]);
        }
    }
}

/* Loops over the subsets of `all`, from the empty one up. */
#define FOR_SUBSETS(subset, all)                                                                   \
    for (Set subset = 0, subset##_more = 1; subset##_more;                                         \
         subset##_more = subset = (subset - (all)) & (all))

/* For each set of inner nodes, loads the factor of that set with each lane's `own` outer nodes.
 * It is multiplied by `scale`, and by the probability that the set has no link to the `others`. */
FR_INLINE void load_factors(Lanes *out, const Subsets *s, const double *factors, const Set *own,
                            const Set *others, const Lanes *scale) {
    out[0] = *scale;
    for (int node = 0; node < s->inner; node++) {
        Lanes unlinked;
        for (int lane = 0; lane < LANES; lane++)
            unlinked[lane] = link_to(s, s->first + 1 + node, others[lane] << (s->first + 1)).fails;
        for (Set set = 0; set < 1u << node; set++) out[set | 1u << node] = out[set] * unlinked;
    }
    for (Set set = 0; set < 1u << s->inner; set++) {
        Lanes loaded;
        for (int lane = 0; lane < LANES; lane++) loaded[lane] = factors[own[lane] | set];
        out[set] *= loaded;
    }
}

/* Adds to `totals` the terms of up to LANES ways to divide the outer nodes, from `next` on. Returns
 * the way after those, which is 0 at the end. */
FR_INLINE Set add_lanes(Lanes *totals, const Subsets *s, Set outer, Set next) {
    const Set inner = (1u << s->inner) - 1;
    Set sides[2][LANES] = {0};
    Lanes scale = {0};
    for (int lane = 0; lane < LANES && (!lane || next); lane++, next = (next - outer) & outer) {
        sides[0][lane] = next;
        sides[1][lane] = outer ^ next;
        scale[lane] = apart(s, next << (s->first + 1), (outer ^ next) << (s->first + 1));
    }
    Lanes factors[2][INNER_SETS], sums[INNER_SETS];
    load_factors(factors[0], s, s->with_first, sides[0], sides[1], &scale);
    scale = (Lanes){0} + 1;
    load_factors(factors[1], s, s->with_last, sides[1], sides[0], &scale);
    memset(sums, 0, sizeof *sums << s->inner);
    const double *inner_apart = s->inner_apart;
    for (Set t = 0; t <= inner; t++)
        FOR_SUBSETS(w, inner ^ t) sums[t | w] += factors[0][t] * factors[1][w] * *inner_apart++;
    for (Set set = 0; set <= inner; set++) totals[set] += sums[set];
    return next;
}

/* Finds R for the sets that have one choice of outer nodes. The largest tasks come first. */
FR_DISPATCH static void connect_sets(void *job, size_t task, int worker) {
    (void)worker;
#ifdef __SSE2__
    /* Good links give many terms below 1e-308, which slow some processors a hundredfold. */
    const unsigned mode = _MM_GET_FLUSH_ZERO_MODE();
    _MM_SET_FLUSH_ZERO_MODE(_MM_FLUSH_ZERO_ON);
#endif
    Subsets *s = job;
    const Set outer = (((1u << s->outer) - 1) ^ (Set)task) << s->inner;
    Lanes totals[INNER_SETS];
    memset(totals, 0, sizeof *totals << s->inner);
    for (Set next = 0; (next = add_lanes(totals, s, outer, next));) continue;
    for (Set set = 0; set < 1u << s->inner; set++) {
        double sum = 0;
        for (int lane = 0; lane < LANES; lane++) sum += totals[set][lane];
        s->connected[(outer | set) << (s->first + 1) | 1u << s->first | 1u << s->last] = sum;
    }
#ifdef __SSE2__
    _MM_SET_FLUSH_ZERO_MODE(mode);
#endif
}

/* Runs tasks on all threads if there are enough to pay for that. */
static void run_tasks(Run *run, int bits, Task *task, Subsets *s) {
    if (bits >= OUTER_FOR_THREADS) fr_parallel(run, (size_t)1 << bits, task, s);
    else
        for (size_t i = 0; i < (size_t)1 << bits; i++) task(s, i, 0);
}

/* Finds R for the sets with the current first and last node. */
static void connect_between(Run *run, Subsets *s) {
    const int between = s->last - s->first - 1, shift = s->first + 1;
    for (Set others = 0; others < 1u << between; others++) {
        if (others % (1 << 16) == 1 << 10) fr_check_cancelled(run);
        const Set set = others << shift, t = set | 1u << s->first;
        s->with_first[others] = s->connected[t] * link_to(s, s->last, t).works;
        s->with_last[others] = s->connected[set | 1u << s->last] * link_to(s, s->first, set).fails;
    }
    const int inner = FR_MAX(0, FR_MIN(between - LEAST_OUTER, (int)MAX_INNER));
    if (inner != s->inner) {
        double *next = s->inner_apart;
        for (Set t = 0; t < 1u << inner; t++)
            FOR_SUBSETS(w, ((1u << inner) - 1) ^ t) *next++ = apart(s, t << shift, w << shift);
    }
    s->inner = inner;
    s->outer = between - inner;
    run_tasks(run, s->outer, connect_sets, s);
    run->work_done += fr_mesh_work(s->mesh->node_count) * 4 * pow(3, between - s->mesh->node_count);
}

/* Sums, over the sets with one choice of upper nodes, the probability that the set is the component
 * of node 0. Each other node must then be down, or have no working link to it. */
static void sum_components(void *job, size_t task, int worker) {
    (void)worker;
    Subsets *s = job;
    const Mesh *mesh = s->mesh;
    Probability sum = {0, 0};
    for (Set lower = 1; lower < 1u << s->half; lower += 2) {
        const Set set = (Set)task << s->half | lower;
        double mass = s->connected[set];
        FOR_SLOTS(node, set & ~mesh->terminals) mass *= mesh->nodes[node].works;
        FOR_SLOTS(node, ~set & ((1u << mesh->node_count) - 1))
            mass *= in_series(mesh->nodes[node], link_to(s, (int)node, set)).fails;
        if (mesh->terminals & ~set) sum.fails += mass;
        else sum.works += mass;
    }
    s->sums[task] = sum;
}

Probability fr_solve_mesh(Run *run, const Mesh *mesh) {
    const int count = mesh->node_count;
    assert(count >= 2 && count <= MAX_MESH_NODES && mesh->terminals & 1);
    Subsets *s = FR_NEW(run, Subsets, 1);
    s->mesh = mesh;
    fill_links(run, s);
    s->connected = FR_NEW(run, double, (size_t)1 << count);
    s->with_first = FR_NEW(run, double, (size_t)1 << (count - 1));
    s->with_last = s->with_first + ((size_t)1 << (count - 2));
    for (s->first = count - 1; s->first >= 0; s->first--) {
        s->connected[1u << s->first] = 1;
        s->inner = -1;
        for (s->last = s->first + 1; s->last < count; s->last++) connect_between(run, s);
    }

    s->sums = FR_NEW(run, Probability, 1u << (count - s->half));
    run_tasks(run, count - s->half, sum_components, s);
    Probability sum = {0, 0};
    for (size_t task = 0; task < 1u << (count - s->half); task++) {
        sum.works += s->sums[task].works;
        sum.fails += s->sums[task].fails;
    }
    for (int upper = 0; upper < 2; upper++) fr_free(run, s->linked[upper]);
    fr_free(run, s->connected);
    fr_free(run, s->with_first);
    fr_free(run, s->sums);
    fr_free(run, s);
    return sum;
}

double fr_mesh_work(int node_count) {
    return 0.1 * pow(3, node_count) + 90 * exp2(node_count) + 300 * node_count * node_count;
}

double fr_mesh_bytes(int node_count) { return 1.5 * sizeof(double) * exp2(node_count); }
