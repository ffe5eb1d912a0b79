// What the kernels need of CUDA, for three compilers: nvcc, clang without a toolkit, and the tests' host build.
#pragma once

#include "cardiac_kernels.h"

#if defined(CC_HOST_BUILD)
#include "host_device.h"
#else

#if defined(__NVCC__)
#define CC_INLINE __device__ __forceinline__

CC_INLINE float fast_reciprocal(float x) {
    return __fdividef(1.0F, x);
}
#else
#include <__clang_cuda_builtin_vars.h>

// NOLINTBEGIN(bugprone-reserved-identifier): CUDA's own names
#define __global__ __attribute__((global))
#define __device__ __attribute__((device))
#define __shared__ __attribute__((shared))
#define __constant__ __attribute__((constant))
#define __align__(bytes) __attribute__((aligned(bytes)))
#define __launch_bounds__(...) __attribute__((launch_bounds(__VA_ARGS__)))
#define CC_INLINE __device__ inline __attribute__((always_inline))

CC_INLINE float fminf(float a, float b) {
    return __builtin_fminf(a, b);
}
CC_INLINE float fmaxf(float a, float b) {
    return __builtin_fmaxf(a, b);
}
CC_INLINE float fabsf(float x) {
    return __builtin_fabsf(x);
}
CC_INLINE float ceilf(float x) {
    return __builtin_ceilf(x);
}
CC_INLINE float sqrtf(float x) {
    return __builtin_sqrtf(x);
}
CC_INLINE float __logf(float x) {
    return __nvvm_lg2_approx_f(x) * 0.69314718F;
}
CC_INLINE float fast_reciprocal(float x) {
    return __nvvm_rcp_approx_ftz_f(x);
}
CC_INLINE float __shfl_xor_sync(unsigned mask, float value, int lanes) {
    return __nvvm_shfl_sync_bfly_f32(mask, value, lanes, 0x1F);
}
CC_INLINE float atomicAdd(float* to, float value) {
    return __nvvm_atom_add_gen_f(to, value);
}
CC_INLINE unsigned long long atomicAdd(unsigned long long* to, unsigned long long value) {
    return static_cast<unsigned long long>(
        __nvvm_atom_add_gen_ll(reinterpret_cast<long long*>(to), static_cast<long long>(value)));
}
CC_INLINE float __ldg(const float* from) {
    return __nvvm_ldg_f(from);
}
// NOLINTEND(bugprone-reserved-identifier)
#endif

#define CC_KERNEL(threads, blocks, name, Arguments)                                                                    \
    extern "C" __global__ void __launch_bounds__(threads, blocks) name(const Arguments a)
#define CC_CONSTANT(Type, name)                                                                                        \
    extern "C" {                                                                                                       \
    __constant__ Type name;                                                                                            \
    }
#define CC_UNROLL _Pragma("unroll")
#define CC_ROLLED _Pragma("unroll 1")

extern __shared__ __align__(16) unsigned char cc_shared_memory[];

template <class T> CC_INLINE T* shared_memory() {
    return reinterpret_cast<T*>(cc_shared_memory);
}

// Texel n has its centre at n + 1/2. Both kinds of texture interpolate linearly and are zero outside.
CC_INLINE float fetch_layered(int64_t texture, float x, float y, int layer) {
    float r, g, b, alpha;
    asm("tex.a2d.v4.f32.f32 {%0, %1, %2, %3}, [%4, {%5, %6, %7, %7}];"
        : "=f"(r), "=f"(g), "=f"(b), "=f"(alpha)
        : "l"(texture), "r"(layer), "f"(x), "f"(y));
    return r;
}

CC_INLINE float fetch_3d(int64_t texture, float x, float y, float z) {
    float r, g, b, alpha;
    asm("tex.3d.v4.f32.f32 {%0, %1, %2, %3}, [%4, {%5, %6, %7, %7}];"
        : "=f"(r), "=f"(g), "=f"(b), "=f"(alpha)
        : "l"(texture), "f"(x), "f"(y), "f"(z));
    return r;
}

#endif

constexpr int kBlockThreads = CC_BLOCK_WIDTH * CC_BLOCK_HEIGHT;

CC_INLINE int thread_x() {
    return static_cast<int>(blockIdx.x * CC_BLOCK_WIDTH + threadIdx.x);
}

CC_INLINE int thread_y() {
    return static_cast<int>(blockIdx.y * CC_BLOCK_HEIGHT + threadIdx.y);
}

CC_INLINE float minimum(float a, float b) {
    return fminf(a, b);
}

CC_INLINE float maximum(float a, float b) {
    return fmaxf(a, b);
}

CC_INLINE int minimum(int a, int b) {
    return a < b ? a : b;
}

CC_INLINE int maximum(int a, int b) {
    return a > b ? a : b;
}

CC_INLINE float square_root(float x) {
    return sqrtf(x);
}

CC_INLINE float with_sign(float magnitude, float sign) {
    return sign < 0.0F ? -magnitude : magnitude;
}

// All 32 threads of the warp must call this.
CC_INLINE float warp_total(float value) {
    CC_UNROLL
    for (int lanes = 16; lanes > 0; lanes /= 2) {
        value += __shfl_xor_sync(0xFFFFFFFFU, value, lanes);
    }
    return value;
}

#include "cardiac_formulas.h"

#include "cardiac_field_formulas.h"
