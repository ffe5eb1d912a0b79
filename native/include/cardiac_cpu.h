/* The C ABI of the SIMD core. Functions keep no state and start no threads: the caller owns memory and cores. */
#ifndef CARDIAC_CPU_H
#define CARDIAC_CPU_H

#include "cardiac_export.h"
#include "cardiac_jobs.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef enum cc_target { CC_PORTABLE = 0, CC_NEON = 1, CC_AVX2 = 2, CC_AVX512 = 3 } cc_target;

/* Non-zero when this build and this processor can run the target. */
CC_EXPORT int32_t cc_supports(cc_target target);

/* Zeroed, page-aligned memory, on huge pages where the system offers them. Null when there is none. */
CC_EXPORT void* cc_allocate(int64_t bytes);
CC_EXPORT void cc_release(void* memory, int64_t bytes);

/* Floats that one filtered view occupies. Its memory must start zeroed. */
CC_EXPORT int64_t cc_view_floats(const cc_frame_layout* layout);

/* Turns a filter's real, even frequency response (size floats) into the 3 * size floats that cc_filter reads. */
CC_EXPORT void cc_filter_tables(int32_t size, const float* response, float* tables);
CC_EXPORT int64_t cc_filter_scratch_floats(const cc_frame_layout* layout);
/* Bins, takes the logarithm, rectifies, extrapolates, weights and filters one frame. */
CC_EXPORT void cc_filter(cc_target target, const cc_frame_layout* layout, const cc_view_filter* filter,
                         const float* tables, const float* frame, float* scratch, float* view);

/* Resamples a filtered view into another. The spline's x runs down the view's columns. */
CC_EXPORT void cc_warp_view(cc_target target, const cc_frame_layout* layout, const cc_spline* spline, const float* from,
                            float* scratch, float* view);

/* One backprojection. Its tiles are independent, so any thread may run any of them. */
typedef struct cc_backprojection {
    cc_frame_layout layout;
    cc_block block;
    const float* store;
    const cc_view* views;
    /* For each bin, gating weights that multiply the views' own. */
    const float* gate;
    /* One a column of voxels, i fastest. */
    const cc_column_span* spans;
    float* voxels;
    int64_t bin_stride;
    /* At most CC_MAX_RANKED_VIEWS with several bins, or when any are dropped. */
    int32_t view_count;
    int32_t bins;
    /* How many contributions to drop at each extreme; 0 for plain backprojection. */
    int32_t dropped[CC_BINS_TOGETHER];
} cc_backprojection;

CC_EXPORT int32_t cc_backproject_tiles(const cc_block* block);
/* Plain backprojection ranks no views. */
CC_EXPORT int64_t cc_backproject_scratch_floats(int32_t bins, int32_t ranked_views);
CC_EXPORT void cc_backproject(cc_target target, const cc_backprojection* job, int32_t tile, float* scratch);

/* Plain backprojection into one bin, in which each voxel meets each view where it has moved to. The job has no gate. */
CC_EXPORT void cc_backproject_moving(cc_target target, const cc_backprojection* job, const cc_displacements* motion,
                                     int32_t tile, float* scratch);

/* Adds one row of line integrals to the frame, or raises it to the rays' maxima. */
CC_EXPORT void cc_project(cc_target target, const cc_rays* rays, const float* voxels, int32_t row, float* frame);

/* Adds one band of rows of the count x count inner products of consecutive vectors, on and below the diagonal. */
CC_EXPORT void cc_gram(cc_target target, const float* vectors, int32_t count, int32_t length, int32_t band,
                       float* products);

/* A job of cardiac_jobs.h. Its parts are independent, so any thread may run any of them. */
CC_EXPORT int32_t cc_job_parts(cc_operator kind, const void* job);
CC_EXPORT int64_t cc_job_scratch_floats(cc_operator kind, const void* job);
CC_EXPORT void cc_run(cc_target target, cc_operator kind, const void* job, int32_t part, float* scratch);

/* Keeps a core's arithmetic busy with a number between 0 and 1, and returns the count of operations. */
CC_EXPORT int64_t cc_multiply_add(cc_target target, int32_t rounds, float* result);

#ifdef __cplusplus
}
#endif

#endif
