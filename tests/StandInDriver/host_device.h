// CUDA's built-in names for the kernels' host build. kernels/device.cuh includes this in place of the real ones.
#pragma once

#include <cmath>
#include <cstdint>

namespace stand_in {

struct Index {
    unsigned x, y, z;
};

// The functions below are the driver's, and are built without the checks on loads and stores.
const Index& thread_index();
const Index& block_index();
void* shared_memory();
void block_barrier();
float shuffle_xor(float value, int lanes);
float sample(int64_t texture, float x, float y, float z, bool layered);
bool register_kernel(const char* name, void (*run)(const void*), int parameter_bytes);
bool register_constant(const char* name, void* address, int bytes);

} // namespace stand_in

// NOLINTBEGIN(bugprone-reserved-identifier, bugprone-macro-parentheses): CUDA's own names, and declarations
#define CC_INLINE inline
#define CC_UNROLL
#define CC_ROLLED
#define threadIdx stand_in::thread_index()
#define blockIdx stand_in::block_index()
#define __syncthreads stand_in::block_barrier
#define __shfl_xor_sync(mask, value, lanes) stand_in::shuffle_xor(value, lanes)
#define __ldg(from) (*(from))
#define __logf logf

#define CC_KERNEL(threads, blocks, name, Arguments)                                                                    \
    static void name##_body(const Arguments& a);                                                                       \
    static const bool name##_known = stand_in::register_kernel(                                                        \
        #name, [](const void* arguments) { name##_body(*static_cast<const Arguments*>(arguments)); },                  \
        sizeof(Arguments));                                                                                            \
    static void name##_body(const Arguments& a)

#define CC_CONSTANT(Type, name)                                                                                        \
    static Type name;                                                                                                  \
    static const bool name##_known = stand_in::register_constant(#name, &name, sizeof(Type));
// NOLINTEND(bugprone-reserved-identifier, bugprone-macro-parentheses)

template <class T> T* shared_memory() {
    return static_cast<T*>(stand_in::shared_memory());
}

// Threads run one at a time.
template <class T> T atomicAdd(T* to, T value) {
    const T before = *to;
    *to = before + value;
    return before;
}

inline float fast_reciprocal(float x) {
    return 1.0F / x;
}

inline float fetch_layered(int64_t texture, float x, float y, int layer) {
    return stand_in::sample(texture, x, y, static_cast<float>(layer), true);
}

inline float fetch_3d(int64_t texture, float x, float y, float z) {
    return stand_in::sample(texture, x, y, z, false);
}
