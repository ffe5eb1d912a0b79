/* The operators' arguments. The SIMD core, the CUDA kernels and (through generated bindings) C# share them. */
#ifndef CARDIAC_TYPES_H
#define CARDIAC_TYPES_H

#include <stdint.h>

enum cc_limits {
    /* Heights at which a view's row extrapolation is given. */
    CC_TAIL_KNOTS = 16,
    /* Measured pixels averaged for the value at which an extrapolated row starts. */
    CC_EDGE_PIXELS = 4,
    /* A virtual detector's height is a multiple of this. */
    CC_ROW_MULTIPLE = 32,
    /* Most views that one streak-reducing backprojection ranks. */
    CC_MAX_RANKED_VIEWS = 192,
    /* Most contributions that it drops at each extreme. */
    CC_MAX_DROPPED = 8,
    /* Most bins that the SIMD core makes from one set of samples. */
    CC_BINS_TOGETHER = 8,
    /* Rows of a matrix of inner products that one call of the SIMD core computes. */
    CC_GRAM_BAND = 32
};

/* What all frames of one run have in common.
 *
 * A frame is binned, then resampled onto a virtual detector whose rows follow the source's motion (u) and whose
 * columns are parallel to a volume axis (v). Binned pixels are addressed as (p, q), p roughly along u. */
typedef struct cc_frame_layout {
    int32_t columns;
    int32_t rows;
    /* Non-zero when p runs down the frame's columns. */
    int32_t turned;
    int32_t bin_columns;
    int32_t bin_rows;
    /* The virtual detector. */
    int32_t width;
    int32_t height;
    /* Pixels by which rows are extrapolated on each side of the virtual detector. */
    int32_t extension;
    /* A power of two, at least 2 * (width + extension) and at least 16. */
    int32_t fft_size;
} cc_frame_layout;

/* One side of the measured part of a virtual detector, and how rows continue beyond it: at the fraction x of the
 * tail's length they are edge value * sqrt((1 - x) * (1 + bulge * x)). */
typedef struct cc_row_edge {
    /* The outermost measured column is column + slope * row. */
    float column;
    float slope;
    float length[CC_TAIL_KNOTS];
    float bulge[CC_TAIL_KNOTS];
} cc_row_edge;

/* How one frame becomes a filtered view. */
typedef struct cc_view_filter {
    /* The unattenuated intensity, or 0 when the frame holds line integrals. */
    float air;
    /* Row-major homographies from virtual (column, row) to (p, q), and back. */
    float to_frame[9];
    float to_view[9];
    /* The lines q that the virtual detector reads. */
    int32_t first_line;
    int32_t line_count;
    /* A ray is n + u * eu + v * ev with u = u0 + du * column and v = v0 + dv * row; skew is eu . ev. */
    float u0;
    float du;
    float v0;
    float dv;
    float skew;
    /* The tangent of its fan angle is (u + skew * v) / (inward + inward_slope * v). */
    float inward;
    float inward_slope;
    /* Short scans: radians since the arc's start and until its end. Both are 0 on a full circle. */
    float since_start;
    float until_end;
    /* Offset detectors: the weight leaves 1/2 at this tangent, by taper_gain (signed toward the wide side) a unit. */
    float taper_start;
    float taper_gain;
    /* A row's position among the tail knots is knot + knot_slope * row. */
    float knot;
    float knot_slope;
    cc_row_edge left;
    cc_row_edge right;
} cc_view_filter;

/* Where voxel (i, j, k) meets a filtered view. With w = depth . (i, j, 1), the column is column . (i, j, 1) / w and
 * the row is (row . (i, j, 1) + row_step * k) / w. The voxel gains weight / w^2 times the value there. */
typedef struct cc_view {
    float column[3];
    float depth[3];
    float row[3];
    /* Positive. */
    float row_step;
    float weight;
    /* Which of the stored views to read. */
    int32_t slot;
} cc_view;

/* A block of voxels. k is the axis that the virtual detectors' columns are parallel to; i or k has stride 1. */
typedef struct cc_block {
    int64_t stride_i;
    int64_t stride_j;
    int64_t stride_k;
    int32_t size_i;
    int32_t size_j;
    int32_t size_k;
    /* Subtracted from the spans, which count k from the start of the whole volume. */
    int32_t first_k;
} cc_block;

/* The voxels first <= k < end of one column (i, j) are inside the field of view. */
typedef struct cc_column_span {
    int32_t first;
    int32_t end;
} cc_column_span;

/* How far the voxels of a block have moved in each of several views. Voxel n of an axis lies at origin + step * n in a
 * lattice, whose values are interpolated linearly and stay constant beyond its faces. */
typedef struct cc_displacements {
    /* In voxels, stored as [view][along i, j and k][j][i][k]. */
    const float* values;
    /* All three along i, j and k. A size is at least 2, and a step is positive. */
    int32_t size[3];
    float origin[3];
    float step[3];
} cc_displacements;

/* The rays of one view through a dense, x-fastest block of fewer than 2^31 voxels, in voxel coordinates. */
typedef struct cc_rays {
    float source[3];
    /* Row-major: pixel (column, row, 1) to the ray's direction. */
    float direction[9];
    float spacing_mm[3];
    int32_t size[3];
    /* Only samples with first_z <= z < end_z count, so that overlapping slabs add up to the whole. */
    float first_z;
    float end_z;
    int32_t columns;
    int32_t rows;
    /* Non-zero for the largest sample in place of the line integral. */
    int32_t maximum;
} cc_rays;

#endif
