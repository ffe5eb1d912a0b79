// The exported functions: choice of target, sizes and tables.
#include "layout.h"
#include "operators.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace {

const cardiac::Operators& operators([[maybe_unused]] cc_target target) {
#if defined(__x86_64__)
    if (target == CC_AVX512) {
        return cardiac::avx512::kOperators;
    }
    if (target == CC_AVX2) {
        return cardiac::avx2::kOperators;
    }
#elif defined(__aarch64__)
    if (target == CC_NEON) {
        return cardiac::neon::kOperators;
    }
#endif
    return cardiac::portable::kOperators;
}

int reverse_bits(int index, int size) {
    int reversed = 0;
    for (int bit = 1; bit < size; bit *= 2, index /= 2) {
        reversed = 2 * reversed + index % 2;
    }
    return reversed;
}

} // namespace

int32_t cc_supports(cc_target target) {
#if defined(__x86_64__)
    const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    const bool avx512 = avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq");
    if ((target == CC_AVX2 && avx2) || (target == CC_AVX512 && avx512)) {
        return 1;
    }
#elif defined(__aarch64__)
    if (target == CC_NEON) {
        return 1;
    }
#endif
    return target == CC_PORTABLE ? 1 : 0;
}

int64_t cc_view_floats(const cc_frame_layout* layout) {
    return cardiac::view_floats(*layout);
}

void cc_filter_tables(int32_t size, const float* response, float* tables) {
    for (int n = 0; n < size; ++n) {
        const double angle = -2 * std::numbers::pi * n / size;
        tables[n] = response[reverse_bits(n, size)] / static_cast<float>(size);
        tables[size + 2 * n] = static_cast<float>(std::cos(angle));
        tables[size + 2 * n + 1] = static_cast<float>(std::sin(angle));
    }
}

int64_t cc_filter_scratch_floats(const cc_frame_layout* layout) {
    return std::max(cardiac::rectify_scratch(*layout).end, int64_t{2} * cardiac::kWidestVector * layout->fft_size);
}

void cc_filter(cc_target target, const cc_frame_layout* layout, const cc_view_filter* filter, const float* tables,
               const float* frame, float* scratch, float* view) {
    float* origin = view + cardiac::view_origin(*layout);
    operators(target).rectify(*layout, *filter, frame, scratch, origin);
    operators(target).filter_rows(*layout, *filter, tables, scratch, origin);
}

void cc_warp_view(cc_target target, const cc_frame_layout* layout, const cc_spline* spline, const float* from,
                  float* scratch, float* view) {
    const int64_t origin = cardiac::view_origin(*layout);
    const cc_warp_job job{from + origin,  view + origin, *spline,
                          layout->height, layout->width, static_cast<int32_t>(cardiac::view_pitch(*layout))};
    for (int band = 0; band < cc_job_parts(CC_WARP, &job); ++band) {
        operators(target).run(CC_WARP, &job, band, scratch);
    }
}

int32_t cc_backproject_tiles(const cc_block* block) {
    using cardiac::blocks;
    return blocks(block->size_i, cardiac::kTileSide) * blocks(block->size_j, cardiac::kTileSide) *
           blocks(block->size_k, cardiac::kTileDepth);
}

int64_t cc_backproject_scratch_floats(int32_t bins, int32_t ranked_views) {
    // Each bin's tile, then every ranked view's samples of a patch of columns.
    return (ranked_views > 0 ? std::min<int32_t>(bins, CC_BINS_TOGETHER) : 1) * cardiac::kTileFloats +
           int64_t{ranked_views} * cardiac::kTileDepth * cardiac::kWidestVector;
}

void cc_backproject(cc_target target, const cc_backprojection* job, int32_t tile, float* scratch) {
    operators(target).backproject(*job, tile, scratch);
}

void cc_backproject_moving(cc_target target, const cc_backprojection* job, const cc_displacements* motion, int32_t tile,
                           float* scratch) {
    operators(target).backproject_moving(*job, *motion, tile, scratch);
}

void cc_project(cc_target target, const cc_rays* rays, const float* voxels, int32_t row, float* frame) {
    operators(target).project(*rays, voxels, row, frame);
}

void cc_gram(cc_target target, const float* vectors, int32_t count, int32_t length, int32_t band, float* products) {
    operators(target).gram(vectors, count, length, band, products);
}

void cc_run(cc_target target, cc_operator kind, const void* job, int32_t part, float* scratch) {
    operators(target).run(kind, job, part, scratch);
}

int64_t cc_multiply_add(cc_target target, int32_t rounds, float* result) {
    return operators(target).multiply_add(rounds, result);
}
