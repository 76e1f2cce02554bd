// Prints the float32 FMA peak of one core in GFLOP/s: independent chains on the widest vectors.
#include <stdio.h>
#include <time.h>

#if defined(__AVX512F__)
enum { BYTES = 64 };
#elif defined(__AVX__)
enum { BYTES = 32 };
#else
enum { BYTES = 16 };
#endif
enum { CHAINS = 12, ROUNDS = 20000000 };
typedef float vector __attribute__((vector_size(BYTES)));

static double now(void) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return t.tv_sec + 1e-9 * t.tv_nsec;
}

int main(void) {
    volatile float seed = 0.5f, sink;
    double best = 0;
    for (int trial = 0; trial < 10; trial++) {
        vector sums[CHAINS], a = (vector){0} + seed, b = a + seed;
        for (int c = 0; c < CHAINS; c++) sums[c] = a * (float)c;
        double start = now();
        for (int r = 0; r < ROUNDS; r++) {
#pragma GCC unroll 12
            for (int c = 0; c < CHAINS; c++) sums[c] = sums[c] * a + b;
        }
        for (int c = 0; c < CHAINS; c++) sink = sums[c][0] + sums[c][BYTES / 4 - 1];
        double rate = 2.0 * (BYTES / 4) * CHAINS * ROUNDS / (now() - start) / 1e9;
        if (rate > best) best = rate;
    }
    (void)sink;
    printf("%.1f\n", best);
}
