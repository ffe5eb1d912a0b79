/* Operators on arrays that stay on a device. A job holds that device's addresses, and both devices read the same one.
 */
#ifndef CARDIAC_JOBS_H
#define CARDIAC_JOBS_H

#include "cardiac_types.h"

typedef enum cc_operator {
    CC_WARP = 0,
    CC_MORPH = 1,
    CC_COMPARE = 2,
    CC_COMPARE_GRADIENT = 3,
    CC_PROJECT_FOOTPRINTS = 4,
    CC_BACKPROJECT_FOOTPRINTS = 5,
    CC_ASCEND_VARIATION = 6,
    CC_ADD_DIVERGENCE = 7,
    CC_DESCEND = 8,
    CC_MATCH_POINTS = 9,
    CC_TOTAL_SAMPLES = 10,
    CC_DEFORM = 16,
    CC_DEFORM_TRANSPOSED = 17,
    CC_DEFORM_GRADIENT = 18
} cc_operator;

enum cc_job_limits {
    /* The pitch of an image, in floats, is a multiple of this. */
    CC_PITCH_MULTIPLE = 16,
    /* Weighted sums of 1, f, m, f f, m m and f m. */
    CC_MOMENTS = 6,
    /* Voxels that are this many times higher or lower than the pixels cast no shadow. */
    CC_LARGEST_RATIO = 64,
    /* Floats of which CC_DESCEND takes one pair of sums. */
    CC_DESCENT_PART = 32768,
    /* The most taps of a filter of CC_MATCH_POINTS, from its middle outward. */
    CC_MATCH_TAPS = 17,
    /* The images of each view that a GPU keeps for CC_MATCH_POINTS. */
    CC_MATCH_IMAGES = 4,
    /* Sums for a cluster and view: t, t_x, t_y, m, m_x, m_y, m_xx, m_xy and m_yy. */
    CC_MATCH_SUMS = 9
};

/* A displacement in pixels, as a uniform cubic B-spline. Along each axis, pixel x lies in the cell
 * t = origin + step * x, kept within [0, points - 3), and is shaped by the points floor(t) to floor(t) + 3. */
typedef struct cc_spline {
    /* All displacements along x, row by row, then those along y. */
    const float* points;
    int32_t columns;
    int32_t rows;
    float origin[2];
    /* Above 0 and at most 1. */
    float step[2];
} cc_spline;

/* CC_WARP: output(x) = input(x + displacement(x)), by Catmull-Rom interpolation with the edges repeated. */
typedef struct cc_warp_job {
    const float* input;
    float* output;
    cc_spline spline;
    int32_t width;
    int32_t height;
    int32_t pitch;
} cc_warp_job;

/* CC_MORPH: the least value within a disc, or the largest. Pixels outside the image do not count. */
typedef struct cc_morph_job {
    const float* input;
    /* When not null, the result is subtracted from this, which may be the output. */
    const float* minuend;
    float* output;
    int32_t width;
    int32_t height;
    int32_t pitch;
    float radius;
    int32_t dilate;
} cc_morph_job;

/* Compares the fixed image f with m(x) = moving(x + displacement(x)), which is bilinear with the edges repeated.
 * CC_COMPARE adds to the sums. CC_COMPARE_GRADIENT follows it, and takes a measure's derivative by each m to the
 * measure's derivative by each point of the spline. */
typedef struct cc_compare_job {
    const float* fixed_image;
    /* Each pixel's weight; 0 in the padding of the rows. */
    const float* mask;
    const float* moving;
    /* Three images that pass from one operator to the other: m and its derivatives along x and y. */
    float* samples;
    /* The moments, or the joint histogram with a row for each bin of f. */
    float* sums;
    /* With a histogram: the measure's derivative by each of its entries. */
    const float* table;
    /* Room for 2 * spline.rows rows. */
    float* columns;
    float* gradient;
    cc_spline spline;
    int32_t width;
    int32_t height;
    int32_t pitch;
    /* 0 for moments. Otherwise f falls into the bin floor(f), and m, which must lie in [0, bins - 3), is spread over
     * the bins floor(m) to floor(m) + 3 by a cubic B-spline. */
    int32_t bins;
    /* With moments: the measure's derivative by m is the weight times (1, f, m) . pull. */
    float pull[3];
} cc_compare_job;

/* A 4-D image stored as [bin][j][i][k]. Its columns along k are padded with zeros to the pitch. */
typedef struct cc_field {
    int32_t size_i;
    int32_t size_j;
    int32_t size_k;
    int32_t pitch;
    int32_t bins;
} cc_field;

/* A view of a blend of two bins. A voxel's line integrals add up, over all pixels, to its value times weight / w^2. */
typedef struct cc_phase_view {
    cc_view view;
    int32_t bins[2];
    float shares[2];
} cc_phase_view;

/* CC_PROJECT_FOOTPRINTS sets the views' frames to A voxels, or with weights to weights * (A voxels - measured).
 * CC_BACKPROJECT_FOOTPRINTS sets the voxels to gain * A^T frames. In A a voxel casts a rectangular shadow, which the
 * pixels share by their overlap with it. Frames are stored as [slot][column][row]. */
typedef struct cc_footprint_job {
    float* voxels;
    float* frames;
    /* Either may be null. */
    const float* measured;
    const float* weights;
    const cc_phase_view* views;
    cc_field field;
    int32_t view_count;
    int32_t width;
    int32_t height;
    int32_t frame_pitch;
    /* Into how many bands of columns the SIMD core cuts a view that it projects; at least 1. The result is the same. */
    int32_t bands;
    float gain;
} cc_footprint_job;

/* D takes forward differences along i, j, k and time, each times its gain. They are 0 at the far faces, and periodic in
 * time. CC_ASCEND_VARIATION adds step * D values to the duals, and shortens them to their radii. CC_ADD_DIVERGENCE adds
 * D^T duals to the values. */
typedef struct cc_variation_job {
    float* values;
    /* Four fields. */
    float* duals;
    cc_field field;
    float gains[4];
    float step;
    /* In space and in time. Each is divided by 1 + relief times the length of the values' differences there. */
    float radii[2];
    float relief[2];
    /* Spatial differences shorter than this cost their square and not their length (Huber's function). 0 for plain TV.
     */
    float rounding;
} cc_variation_job;

/* W takes a reference image to a deformed one: deformed(x) = reference(x + u(x)), trilinear with the faces repeated. u
 * is a uniform cubic B-spline, in voxels. CC_DEFORM sets deformed to W reference, and CC_DEFORM_TRANSPOSED sets
 * reference to W^T deformed. CC_DEFORM_GRADIENT takes the derivative of <deformed, W reference> by the spline. */
typedef struct cc_deform_job {
    float* reference;
    float* deformed;
    /* The spline's points as [j][i][component][k], with the components along i, j and k. */
    const float* points;
    /* The derivative, laid out as the points, but with a plane for each j of the field; the caller sums along j. */
    float* forces;
    /* Room for three images, which only a GPU uses. */
    float* spare;
    /* Of one bin, with at least two voxels a side and fewer than 2^31 floats. */
    cc_field field;
    /* Along i, j and k: voxel n lies in the cell t = origin + step * n, within [0, knots - 3), and is shaped by the
     * points floor(t) to floor(t) + 3. A step is above 0 and at most 1. */
    int32_t knots[3];
    float origin[3];
    float step[3];
    /* How many rows along j a part of the SIMD core's transpose owns; at least 1. The result is the same. */
    int32_t slab_rows;
} cc_deform_job;

/* CC_DESCEND: after = max(keep * before - step * direction, floor). The direction becomes
 * after + overshoot * (after - before). */
typedef struct cc_descent_job {
    float* values;
    float* direction;
    /* For each part: the sum of (after - before)^2, and that of after^2. */
    float* sums;
    /* A multiple of CC_PITCH_MULTIPLE. */
    int64_t count;
    float keep;
    float step;
    float floor;
    float overshoot;
} cc_descent_job;

/* A view of points. With (x, y, w) = matrix * (position, 1), a point lies at the pixel (x / w, y / w), and has the mass
 * gain * amount / w^2 there. */
typedef struct cc_point_view {
    float matrix[12];
    float gain;
    /* How much the view counts in CC_TOTAL_SAMPLES. */
    float weight;
    /* Which of the frames it sees. */
    int32_t slot;
} cc_point_view;

/* A filter that is applied along both axes of an image, with zeros beyond the edges. */
typedef struct cc_symmetric_filter {
    float taps[CC_MATCH_TAPS];
    /* The last tap that counts. */
    int32_t reach;
} cc_symmetric_filter;

/* Compares moving points with frames, all views at once.
 *
 * CC_MATCH_POINTS spreads the points' masses into an image s by quadratic B-splines, and makes the model m = narrow * s
 * and the target t = frame + wide * s. It reads both at each point through the same B-spline. Each cluster of points
 * gets the sums of these values and of their derivatives, times the points' masses. Points within 1.5 pixels of the
 * outermost pixels have no mass, and read 0.
 * CC_TOTAL_SAMPLES follows it, and adds up the samples of all views, times their weights. */
typedef struct cc_match_job {
    /* Three rows, of x, y and z. */
    const float* positions;
    const float* amounts;
    /* Each cluster's first point, and then the number of points. */
    const int32_t* starts;
    /* How far each cluster has moved, as [view][cluster][x, y and z]. */
    const float* displacements;
    const cc_point_view* views;
    const float* frames;
    /* Room for CC_MATCH_IMAGES images a view. The SIMD core leaves it alone. */
    float* images;
    /* For each view a row of t at each point, and one of m. */
    float* samples;
    /* Two such rows. */
    float* totals;
    /* As [view][cluster][CC_MATCH_SUMS]. */
    float* sums;
    cc_symmetric_filter narrow;
    cc_symmetric_filter wide;
    /* The length of a row of points: a multiple of CC_PITCH_MULTIPLE, with at least that much padding. */
    int32_t point_pitch;
    int32_t cluster_count;
    int32_t view_count;
    int32_t width;
    int32_t height;
    int32_t pitch;
} cc_match_job;

#endif
