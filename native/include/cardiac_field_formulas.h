// Formulas of the iterative methods that the SIMD core and the CUDA kernels share. Include it after cardiac_formulas.h.
#pragma once

// The shadow of a column of voxels on a view. Here pixel n covers [n, n + 1).
struct Shadow {
    float left;
    float right;
    // Voxel k covers the rows from bottom + k * step to bottom + (k + 1) * step.
    float bottom;
    float step;
    // A voxel's line integrals, summed over all pixels, for each pixel of the shadow's width.
    float density;
    // The view's columns that it touches.
    int first;
    int end;

    CC_INLINE float share(int column) const {
        return density * (minimum(right, static_cast<float>(column + 1)) - maximum(left, static_cast<float>(column)));
    }
};

// It is as wide as the step to the next voxel across the ray, so the shadows of one slice tile the view.
CC_INLINE Shadow cast_shadow(const cc_view& view, int column_i, int column_j, int width) {
    const auto i = static_cast<float>(column_i);
    const auto j = static_cast<float>(column_j);
    const float inverse = 1.0F / (view.depth[0] * i + (view.depth[1] * j + view.depth[2]));
    const float middle = (view.column[0] * i + (view.column[1] * j + view.column[2])) * inverse;
    const float by_i = view.column[0] - middle * view.depth[0];
    const float by_j = view.column[1] - middle * view.depth[1];
    const float wide = maximum(maximum(by_i, -by_i), maximum(by_j, -by_j)) * inverse;
    Shadow at{};
    at.left = middle + 0.5F - 0.5F * wide;
    at.right = at.left + wide;
    at.step = view.row_step * inverse;
    at.bottom = (view.row[0] * i + (view.row[1] * j + view.row[2])) * inverse + 0.5F - 0.5F * at.step;
    at.density = view.weight * inverse * inverse / wide;
    constexpr auto kRatio = static_cast<float>(CC_LARGEST_RATIO);
    const float limit = at.step > 1.0F / kRatio && at.step < kRatio ? static_cast<float>(width) : 0.0F;
    at.first = static_cast<int>(clamp(at.left, 0.0F, limit));
    at.end = static_cast<int>(clamp(at.right + 1.0F, 0.0F, limit));
    return at;
}

// Where a column of a field starts, and the offsets to its neighbours along i, j and time (at 0, 1 and 3); 0 for none.
struct Neighbours {
    int64_t all;
    int64_t here;
    int64_t next[4];
    int64_t before[4];

    CC_INLINE Neighbours(const cc_field& field, int i, int j, int bin) {
        const int64_t row = int64_t{field.size_i} * field.pitch;
        const int64_t volume = row * field.size_j;
        all = volume * field.bins;
        here = bin * volume + j * row + int64_t{i} * field.pitch;
        next[0] = i + 1 < field.size_i ? field.pitch : 0;
        next[1] = j + 1 < field.size_j ? row : 0;
        next[3] = bin + 1 < field.bins ? volume : volume - all;
        before[0] = i > 0 ? -field.pitch : 0;
        before[1] = j > 0 ? -row : 0;
        before[3] = bin > 0 ? -volume : all - volume;
        next[2] = before[2] = 0;
    }
};

// A step along the differences, then the projection of the spatial dual onto a ball and the temporal one onto an
// interval.
template <class T> CC_INLINE void ascend_duals(const cc_variation_job& job, const T (&rises)[4], T (&duals)[4]) {
    T length{};
    T edge{};
    for (int axis = 0; axis < 3; ++axis) {
        const T rise = job.gains[axis] * rises[axis];
        duals[axis] += job.step * rise;
        length += duals[axis] * duals[axis];
        edge += rise * rise;
    }
    const T ball = job.radii[0] / (1.0F + job.relief[0] * square_root(edge));
    const T shrink = ball / maximum(square_root(length), ball + job.step * job.rounding + 1e-30F);
    for (int axis = 0; axis < 3; ++axis) {
        duals[axis] *= shrink;
    }
    const T change = job.gains[3] * rises[3];
    const T interval = job.radii[1] / (1.0F + job.relief[1] * maximum(change, -change));
    duals[3] = minimum(maximum(duals[3] + job.step * change, -interval), interval);
}

// Where a voxel lies along one axis of a lattice of displacements. The whole part is a cell that has a far side.
template <class T> CC_INLINE T lattice_position(const cc_displacements& motion, int axis, T voxel) {
    const auto cells = static_cast<float>(motion.size[axis] - 1);
    return clamp(motion.origin[axis] + motion.step[axis] * voxel, 0.0F, cells * 0.999999F);
}
