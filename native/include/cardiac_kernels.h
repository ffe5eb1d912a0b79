/* The CUDA kernels' parameters. Each kernel takes one of these structures by value; pointers are device addresses. */
#ifndef CARDIAC_KERNELS_H
#define CARDIAC_KERNELS_H

#include "cardiac_jobs.h"

enum cc_launch_shape {
    /* Blocks of the kernels with a thread for each pixel or column of voxels. */
    CC_BLOCK_WIDTH = 16,
    CC_BLOCK_HEIGHT = 8,
    /* Voxels of a column that one thread keeps in registers. */
    CC_PLAIN_DEPTH = 16,
    CC_GATED_DEPTH = 8,
    CC_MOVING_DEPTH = 8,
    CC_RANKED_DEPTH = 4,
    CC_RANKED_GATED_DEPTH = 2,
    /* What fits into the 4 KiB of a launch's parameters. */
    CC_LAUNCH_VIEWS = 56,
    CC_LAUNCH_BINS = 4,
    /* Up to this many dropped contributions take the smaller streak-reducing kernels. */
    CC_FEW_DROPPED = 3,
    CC_FILTER_THREADS = 256,
    /* Longer transforms do not fit into 48 KiB of shared memory. */
    CC_LARGEST_SHARED_FFT = 4096,
    /* A signal has one element of padding after this many, against bank conflicts. */
    CC_FFT_PADDING = 16,
    /* A warp computes a square of inner products this wide, and a block has this many warps. */
    CC_GRAM_TILE = 4,
    CC_GRAM_WARPS = 4,
    /* Pixels that one thread compares. */
    CC_COMPARE_DEPTH = 8
};

/* One step from a frame to a filtered view. */
typedef struct cc_filter_arguments {
    const float* input;
    float* output;
    /* From cc_filter_tables. */
    const float* tables;
    /* For transforms beyond shared memory: one padded complex signal a block. */
    float* scratch;
    cc_frame_layout layout;
    cc_view_filter filter;
} cc_filter_arguments;

/* The voxels that a backprojection kernel adds to, and the layered texture of filtered views. */
typedef struct cc_voxel_target {
    int64_t texture;
    float* voxels;
    const cc_column_span* spans;
    cc_block block;
    /* Where in the block this launch starts. */
    int32_t start_j;
    int32_t start_k;
} cc_voxel_target;

typedef struct cc_backproject_arguments {
    cc_voxel_target target;
    /* Floats from one bin's voxels to the next one's. */
    int64_t bin_stride;
    int32_t view_count;
    int32_t bin_count;
    cc_view views[CC_LAUNCH_VIEWS];
    /* View by view, one weight a bin. Only the gated kernel reads them. */
    float gate[CC_LAUNCH_VIEWS * CC_LAUNCH_BINS];
} cc_backproject_arguments;

/* The views of a streak-reducing launch, in constant memory. */
typedef struct cc_ranked_views {
    cc_view views[CC_MAX_RANKED_VIEWS];
    /* View by view, its part of each bin's total weight. */
    float shares[(int)CC_MAX_RANKED_VIEWS * CC_LAUNCH_BINS];
} cc_ranked_views;

typedef struct cc_ranked_arguments {
    cc_voxel_target target;
    int64_t bin_stride;
    int32_t view_count;
    int32_t bin_count;
    int32_t dropped[CC_LAUNCH_BINS];
    float totals[CC_LAUNCH_BINS];
} cc_ranked_arguments;

/* The displacements start at those of the launch's first view. */
typedef struct cc_moving_arguments {
    cc_voxel_target target;
    cc_displacements motion;
    int32_t view_count;
    cc_view views[CC_LAUNCH_VIEWS];
} cc_moving_arguments;

typedef struct cc_project_arguments {
    int64_t texture;
    float* frame;
    cc_rays rays;
    int32_t start_row;
} cc_project_arguments;

/* Adds, for the elements first <= n < end, the inner products of all pairs of vectors on and below the diagonal. */
typedef struct cc_gram_arguments {
    const float* vectors;
    float* products;
    int32_t count;
    int32_t length;
    int32_t first;
    int32_t end;
} cc_gram_arguments;

typedef struct cc_morph_arguments {
    cc_morph_job job;
    int32_t start_row;
} cc_morph_arguments;

/* The projector starts at a view and a column; its transpose at a row of columns, counted through all bins. */
typedef struct cc_footprint_arguments {
    cc_footprint_job job;
    int32_t first_view;
    int32_t start;
} cc_footprint_arguments;

typedef struct cc_deform_arguments {
    cc_deform_job job;
    /* The first j of this launch. */
    int32_t start;
} cc_deform_arguments;

typedef struct cc_variation_arguments {
    cc_variation_job job;
    /* The first row of columns, counted through all bins. */
    int32_t start;
} cc_variation_arguments;

#endif
