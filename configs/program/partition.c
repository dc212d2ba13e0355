/* Splits numbers into two heaps of nearly equal weight, by simulated annealing.
 * Build: cc -O2 -o partition partition.c -lm
 * Usage: partition FILE SEED [--iterations N] [--temperature T] [--move flip|pair] */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MOST 10000

int main(int argc, char **argv) {
    static long numbers[MOST], sides[MOST], best_sides[MOST];
    long count = 0, imbalance = 0, iterations = 2000;
    double temperature = 100;
    int pairs = 0;
    FILE *file = argc > 2 ? fopen(argv[1], "r") : NULL;
    for (int i = 3; i + 1 < argc; i += 2) {
        if (!strcmp(argv[i], "--iterations")) iterations = atol(argv[i + 1]);
        if (!strcmp(argv[i], "--temperature")) temperature = atof(argv[i + 1]);
        if (!strcmp(argv[i], "--move")) pairs = !strcmp(argv[i + 1], "pair");
    }
    while (file && count < MOST && fscanf(file, "%ld", &numbers[count]) == 1) {
        sides[count] = best_sides[count] = 1;
        imbalance += numbers[count++];
    }
    if (count < 2) {
        fprintf(stderr, "give a file of at least two numbers, and a seed\n");
        return 1;
    }
    srand48(atol(argv[2]));
    long best = labs(imbalance);
    for (long step = 0; step < iterations; step++) {
        long one = lrand48() % count, other = pairs ? lrand48() % count : one;
        long next = imbalance - 2 * sides[one] * numbers[one] - (other != one) * 2 * sides[other] * numbers[other];
        if (labs(next) > labs(imbalance) - temperature * (1 - (double)step / iterations) * log(1 - drand48())) continue;
        sides[one] *= -1;
        if (other != one) sides[other] *= -1;
        imbalance = next;
        if (labs(imbalance) < best) {
            best = labs(imbalance);
            memcpy(best_sides, sides, count * sizeof(long));
            printf("step %ld: best %ld\n", step, best);
        }
    }
    printf("{\"objective\": %ld, \"solution\": [", best);
    for (long i = 0; i < count; i++) printf("%s%ld", i ? ", " : "", best_sides[i]);
    printf("]}\n");
    return 0;
}
