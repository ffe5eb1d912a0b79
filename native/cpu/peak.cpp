// As many multiply-adds as a core can do, for the benchmark to hold the operators against.
#include "operators.h"
#include "simd.h"

namespace cardiac::CC_TARGET {

int64_t multiply_add(int rounds, float* result) {
    // Enough independent chains to fill the pipelines, and few enough for sixteen registers.
    constexpr int kChains = 12;
    Floats chains[kChains];
    for (int n = 0; n < kChains; ++n) {
        chains[n] = lanes_from(n);
    }
    const Floats gain = splat(*result);
    for (int round = 0; round < rounds; ++round) {
#pragma GCC unroll 12
        for (Floats& chain : chains) {
            chain = chain * gain + gain;
        }
    }
    for (const Floats chain : chains) {
        *result += total(chain);
    }
    return int64_t{2} * kChains * kLanes * rounds;
}

} // namespace cardiac::CC_TARGET
