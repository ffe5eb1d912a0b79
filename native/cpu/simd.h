// Vectors of the target that this translation unit is compiled for. Everything lives in the target's own namespace,
// and no standard-library function is used, so the linker never merges code of two instruction sets.
#pragma once

#include "cardiac_cpu.h"

#if defined(__AVX2__)
#include <immintrin.h>
#elif defined(CC_USE_NEON)
#include <arm_neon.h>
#endif

#define CC_INLINE inline __attribute__((always_inline))

namespace cardiac::CC_TARGET {

#if defined(__AVX512F__)
constexpr int kLanes = 16;
#define CC_ZIP_LOW 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23
#define CC_ZIP_HIGH 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31
#elif defined(__AVX2__)
constexpr int kLanes = 8;
#define CC_ZIP_LOW 0, 8, 1, 9, 2, 10, 3, 11
#define CC_ZIP_HIGH 4, 12, 5, 13, 6, 14, 7, 15
#else
constexpr int kLanes = 4;
#define CC_ZIP_LOW 0, 4, 1, 5
#define CC_ZIP_HIGH 2, 6, 3, 7
#endif

using Floats = float __attribute__((vector_size(kLanes * 4)));
using Ints = int32_t __attribute__((vector_size(kLanes * 4)));

template <class V = Floats> CC_INLINE V load(const void* from) {
    V value;
    __builtin_memcpy(&value, from, sizeof value);
    return value;
}

template <class V> CC_INLINE void store(void* to, V value) {
    __builtin_memcpy(to, &value, sizeof value);
}

// Subtracting zero, unlike adding it, is an identity that the compiler may remove.
CC_INLINE Floats splat(float x) {
    return x - Floats{};
}

CC_INLINE Floats to_floats(Ints x) {
    return __builtin_convertvector(x, Floats);
}

CC_INLINE Ints truncate(Floats x) {
    return __builtin_convertvector(x, Ints);
}

CC_INLINE Ints lane_numbers() {
    static constexpr int32_t kNumbers[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    return load<Ints>(kNumbers);
}

CC_INLINE Floats lanes_from(int first) {
    return to_floats(lane_numbers() + first);
}

// Both return the second argument when the first is NaN.
template <class T> CC_INLINE T minimum(T a, T b) {
    return a < b ? a : b;
}

template <class T> CC_INLINE T maximum(T a, T b) {
    return a > b ? a : b;
}

#if defined(__AVX512F__)
CC_INLINE Floats minimum(Floats a, Floats b) {
    return _mm512_maskz_min_ps(0xFFFF, a, b);
}
CC_INLINE Floats maximum(Floats a, Floats b) {
    return _mm512_maskz_max_ps(0xFFFF, a, b);
}
#elif defined(__AVX2__)
CC_INLINE Floats minimum(Floats a, Floats b) {
    return _mm256_min_ps(a, b);
}
CC_INLINE Floats maximum(Floats a, Floats b) {
    return _mm256_max_ps(a, b);
}
#endif

CC_INLINE Floats round_down(Floats x) {
    const Floats whole = to_floats(truncate(x));
    return whole > x ? whole - 1.0F : whole;
}

// x - truncate(x) for x >= 0.
CC_INLINE Floats fraction(Floats x) {
#if defined(__AVX512F__)
    return _mm512_maskz_reduce_ps(0xFFFF, x, _MM_FROUND_TO_ZERO | _MM_FROUND_NO_EXC);
#else
    return x - to_floats(truncate(x));
#endif
}

CC_INLINE Floats square_root(Floats x) {
#if defined(__AVX512F__)
    return _mm512_maskz_sqrt_ps(0xFFFF, x);
#elif defined(__AVX2__)
    return _mm256_sqrt_ps(x);
#elif defined(CC_USE_NEON)
    return vsqrtq_f32(x);
#else
    return Floats{__builtin_sqrtf(x[0]), __builtin_sqrtf(x[1]), __builtin_sqrtf(x[2]), __builtin_sqrtf(x[3])};
#endif
}

CC_INLINE float square_root(float x) {
    return __builtin_sqrtf(x);
}

CC_INLINE bool any(Ints flags) {
#if defined(__AVX512F__)
    const auto bits = __builtin_bit_cast(__m512i, flags);
    return _mm512_test_epi32_mask(bits, bits) != 0;
#elif defined(__AVX2__)
    const auto bits = __builtin_bit_cast(__m256i, flags);
    return _mm256_testz_si256(bits, bits) == 0;
#else
    return (flags[0] | flags[1] | flags[2] | flags[3]) != 0;
#endif
}

CC_INLINE float total(Floats x) {
#pragma GCC unroll 4
    for (int round = 1; round < kLanes; round *= 2) {
        x = __builtin_shufflevector(x, x, CC_ZIP_LOW) + __builtin_shufflevector(x, x, CC_ZIP_HIGH);
    }
    return x[0];
}

CC_INLINE Floats with_sign(Floats magnitude, Floats sign) {
    return sign < 0.0F ? -magnitude : magnitude;
}

// For positive, normal x: the exponent from the bits, the mantissa by the series of 2 atanh((m - 1) / (m + 1)).
CC_INLINE Floats logarithm(Floats x) {
    constexpr int32_t kRootHalf = 0x3F3504F3;
    const Ints exponent = (__builtin_bit_cast(Ints, x) - kRootHalf) >> 23;
    const auto mantissa = __builtin_bit_cast(Floats, __builtin_bit_cast(Ints, x) - exponent * (1 << 23));
    const Floats z = (mantissa - 1.0F) / (mantissa + 1.0F);
    const Floats s = z * z;
    return to_floats(exponent) * 0.69314718F + z * (2.0F + s * (2.0F / 3 + s * (2.0F / 5 + s * (2.0F / 7))));
}

CC_INLINE Floats gather(const float* base, Ints index) {
#if defined(__AVX512F__)
    return _mm512_mask_i32gather_ps(Floats{}, 0xFFFF, __builtin_bit_cast(__m512i, index), base, 4);
#elif defined(__AVX2__)
    return _mm256_i32gather_ps(base, __builtin_bit_cast(__m256i, index), 4);
#else
    return Floats{base[index[0]], base[index[1]], base[index[2]], base[index[3]]};
#endif
}

// Linear interpolation between base[index] and base[index + 1], which one load of 64 bits fetches together.
CC_INLINE Floats gather_between(const float* base, Ints index, Floats share) {
#if defined(__AVX512F__)
    const auto low = __builtin_bit_cast(__m256i, __builtin_shufflevector(index, index, 0, 1, 4, 5, 8, 9, 12, 13));
    const auto high = __builtin_bit_cast(__m256i, __builtin_shufflevector(index, index, 2, 3, 6, 7, 10, 11, 14, 15));
    const auto a = __builtin_bit_cast(Floats, _mm512_mask_i32gather_pd(__m512d{}, 0xFF, low, base, 4));
    const auto b = __builtin_bit_cast(Floats, _mm512_mask_i32gather_pd(__m512d{}, 0xFF, high, base, 4));
    const Floats first = __builtin_shufflevector(a, b, 0, 2, 16, 18, 4, 6, 20, 22, 8, 10, 24, 26, 12, 14, 28, 30);
    const Floats second = __builtin_shufflevector(a, b, 1, 3, 17, 19, 5, 7, 21, 23, 9, 11, 25, 27, 13, 15, 29, 31);
#elif defined(__AVX2__)
    const auto pairs = [&](int n) {
        using Pairs = double __attribute__((vector_size(32)));
        return __builtin_bit_cast(Floats,
                                  (Pairs{load<double>(base + index[n]), load<double>(base + index[n + 1]),
                                         load<double>(base + index[n + 4]), load<double>(base + index[n + 5])}));
    };
    const Floats a = pairs(0);
    const Floats b = pairs(2);
    const Floats first = __builtin_shufflevector(a, b, 0, 2, 8, 10, 4, 6, 12, 14);
    const Floats second = __builtin_shufflevector(a, b, 1, 3, 9, 11, 5, 7, 13, 15);
#else
    const Floats first = gather(base, index);
    const Floats second = gather(base + 1, index);
#endif
    return first + share * (second - first);
}

// Element `index` of K consecutive vectors, by register permutes. An index outside them gives some element or zero.
template <int K> CC_INLINE Floats pick(const Floats* window, Ints index) {
#if defined(__AVX512F__)
    const auto bits = __builtin_bit_cast(__m512i, index);
    if constexpr (K == 1) {
        return _mm512_maskz_permutexvar_ps(0xFFFF, bits, window[0]);
    } else if constexpr (K == 2) {
        return _mm512_permutex2var_ps(window[0], bits, window[1]);
    } else {
        return index < 2 * kLanes ? pick<2>(window, index) : pick<K - 2>(window + 2, index - 2 * kLanes);
    }
#elif defined(__AVX2__)
    const auto bits = __builtin_bit_cast(__m256i, index);
    Floats result = _mm256_permutevar8x32_ps(window[0], bits);
    for (int k = 1; k < K; ++k) {
        result = _mm256_blendv_ps(result, _mm256_permutevar8x32_ps(window[k], bits),
                                  __builtin_bit_cast(Floats, (k * kLanes - 1) - index));
    }
    return result;
#elif defined(CC_USE_NEON)
    const uint32x4_t words = vmlaq_n_u32(vdupq_n_u32(0x03020100), vreinterpretq_u32_s32(index), 0x04040404);
    uint8x16_t bytes = vreinterpretq_u8_u32(words);
    uint8x16_t result = vqtbl1q_u8(vreinterpretq_u8_f32(window[0]), bytes);
    for (int k = 1; k < K; ++k) {
        bytes = vsubq_u8(bytes, vdupq_n_u8(16));
        result = vqtbx1q_u8(result, vreinterpretq_u8_f32(window[k]), bytes);
    }
    return vreinterpretq_f32_u8(result);
#else
    float elements[K * kLanes];
    __builtin_memcpy(elements, window, sizeof elements);
    return gather(elements, minimum(maximum(index, Ints{}), Ints{} + (K * kLanes - 1)));
#endif
}

// The same from memory.
template <int K> CC_INLINE Floats pick_from(const float* from, Ints index) {
    Floats window[K];
    for (int k = 0; k < K; ++k) {
        window[k] = load(from + k * kLanes);
    }
    return pick<K>(window, index);
}

CC_INLINE void transpose(Floats (&rows)[kLanes]) {
#pragma GCC unroll 4
    for (int round = 1; round < kLanes; round *= 2) {
        Floats zipped[kLanes];
#pragma GCC unroll 8
        for (int r = 0; r < kLanes / 2; ++r) {
            zipped[2 * r] = __builtin_shufflevector(rows[r], rows[r + kLanes / 2], CC_ZIP_LOW);
            zipped[2 * r + 1] = __builtin_shufflevector(rows[r], rows[r + kLanes / 2], CC_ZIP_HIGH);
        }
#pragma GCC unroll 16
        for (int r = 0; r < kLanes; ++r) {
            rows[r] = zipped[r];
        }
    }
}

#include "cardiac_formulas.h"

#include "cardiac_field_formulas.h"

} // namespace cardiac::CC_TARGET
