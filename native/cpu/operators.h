// The operators that every SIMD target defines, each in a namespace of its own.
#pragma once

#include "layout.h"

namespace cardiac {

struct Operators {
    void (*rectify)(const cc_frame_layout&, const cc_view_filter&, const float* frame, float* scratch, float* view);
    void (*filter_rows)(const cc_frame_layout&, const cc_view_filter&, const float* tables, float* scratch,
                        float* view);
    void (*backproject)(const cc_backprojection&, int tile, float* scratch);
    void (*backproject_moving)(const cc_backprojection&, const cc_displacements&, int tile, float* scratch);
    void (*project)(const cc_rays&, const float* voxels, int row, float* frame);
    void (*gram)(const float* vectors, int count, int length, int band, float* products);
    void (*run)(cc_operator, const void* job, int part, float* scratch);
    int64_t (*multiply_add)(int rounds, float* result);
};

#if defined(CC_TARGET)
namespace CC_TARGET {
void rectify(const cc_frame_layout& layout, const cc_view_filter& filter, const float* frame, float* scratch,
             float* view);
void filter_rows(const cc_frame_layout& layout, const cc_view_filter& filter, const float* tables, float* scratch,
                 float* view);
void backproject(const cc_backprojection& job, int tile, float* scratch);
void backproject_moving(const cc_backprojection& job, const cc_displacements& motion, int tile, float* scratch);
void project(const cc_rays& rays, const float* voxels, int row, float* frame);
void gram(const float* vectors, int count, int length, int band, float* products);
void warp(const cc_warp_job& job, int band, float* scratch);
void morph(const cc_morph_job& job, int band, float* scratch);
void compare(const cc_compare_job& job, float* scratch);
void compare_gradient(const cc_compare_job& job, float* scratch);
void project_footprints(const cc_footprint_job& job, int part, float* scratch);
void backproject_footprints(const cc_footprint_job& job, int j, float* scratch);
void ascend_variation(const cc_variation_job& job, int part);
void add_divergence(const cc_variation_job& job, int part);
void descend(const cc_descent_job& job, int part);
void match_points(const cc_match_job& job, int view, float* scratch);
void total_samples(const cc_match_job& job, int row);
void deform(const cc_deform_job& job, int j, float* scratch);
void deform_transposed(const cc_deform_job& given, int slab, float* scratch);
void deform_gradient(const cc_deform_job& job, int j, float* scratch);
int64_t multiply_add(int rounds, float* result);
} // namespace CC_TARGET
#endif

namespace portable {
extern const Operators kOperators;
}
namespace neon {
extern const Operators kOperators;
}
namespace avx2 {
extern const Operators kOperators;
}
namespace avx512 {
extern const Operators kOperators;
}

} // namespace cardiac
