#include "peak.h"

#ifdef __x86_64__
#include <immintrin.h>

double peak_avx2(int rounds) {
    __m256 sums[PEAK_SUMS] = {0};
    const __m256 half = _mm256_set1_ps(0.5F);
    for (int round = 0; round < rounds; round++) {
#pragma GCC unroll 12
        for (int i = 0; i < PEAK_SUMS; i++) {
            sums[i] = _mm256_fmadd_ps(sums[i], half, half);
            __asm__ volatile("" : "+v"(sums[i]));
        }
    }
    return 2.0 * 8 * PEAK_SUMS * rounds;
}
#endif
