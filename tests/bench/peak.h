/* The core's FMA peak, on each instruction set that has FMA. */
#ifndef MTP_BENCH_PEAK_H
#define MTP_BENCH_PEAK_H

/* Each runs independent FMAs and nothing else, and returns their floating-point operations. */
double peak_avx2(int rounds);
double peak_avx512(int rounds);

/* More sums than the FMA units have in flight. */
enum { PEAK_SUMS = 12 };

#endif
