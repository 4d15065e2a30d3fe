/* Defines a probability that keeps the digits of its complement. */
#ifndef FEDREL_PROBABILITY_H
#define FEDREL_PROBABILITY_H

/* Neither of the two is found by subtraction. */
typedef struct {
    double works, fails;
} Probability;

/* Returns the probability that two independent things both work. */
static inline Probability in_series(Probability a, Probability b) {
    return (Probability){a.works * b.works, a.fails + a.works * b.fails};
}

/* Returns the probability that at least one of two independent things works. */
static inline Probability in_parallel(Probability a, Probability b) {
    return (Probability){a.works + a.fails * b.works, a.fails * b.fails};
}

#endif
