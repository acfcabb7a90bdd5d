#include "peak.h"

#ifdef __x86_64__
#include <immintrin.h>

double peak_avx512(int rounds) {
    __m512 sums[PEAK_SUMS] = {0};
    const __m512 half = _mm512_set1_ps(0.5F);
    for (int round = 0; round < rounds; round++) {
#pragma GCC unroll 12
        for (int i = 0; i < PEAK_SUMS; i++) {
            sums[i] = _mm512_fmadd_ps(sums[i], half, half);
            __asm__ volatile("" : "+v"(sums[i]));
        }
    }
    return 2.0 * 16 * PEAK_SUMS * rounds;
}
#endif
