// Formulas of cc_deform_job that the SIMD core and the CUDA kernels share. T is a float or a vector of floats. Include
// it after cardiac_formulas.h.
#pragma once

// The four points that shape one voxel along one axis.
struct KnotTaps {
    int first;
    float weights[4];

    CC_INLINE KnotTaps(const cc_deform_job& job, int axis, int voxel) {
        const float place = job.origin[axis] + job.step[axis] * static_cast<float>(voxel);
        first = minimum(static_cast<int>(place), job.knots[axis] - 4);
        spline_weights(place - static_cast<float>(first), weights);
    }
};

template <class T> CC_INLINE T blend(T from, T to, T share) {
    return from + share * (to - from);
}

// The trilinear value in a cell whose corner (i, j, k) is corners[i + 2 j + 4 k], and its slopes along i, j and k.
template <class T> CC_INLINE T trilinear(const T (&corners)[8], const T (&shares)[3], T (&slopes)[3]) {
    const T low[2] = {blend(corners[0], corners[4], shares[2]), blend(corners[1], corners[5], shares[2])};
    const T high[2] = {blend(corners[2], corners[6], shares[2]), blend(corners[3], corners[7], shares[2])};
    const T near = blend(low[0], low[1], shares[0]);
    const T far = blend(high[0], high[1], shares[0]);
    slopes[0] = blend(low[1] - low[0], high[1] - high[0], shares[1]);
    slopes[1] = far - near;
    slopes[2] = blend(blend(corners[4] - corners[0], corners[5] - corners[1], shares[0]),
                      blend(corners[6] - corners[2], corners[7] - corners[3], shares[0]), shares[1]);
    return blend(near, far, shares[1]);
}

// The share of a corner in that value.
template <class T> CC_INLINE T corner_weight(int corner, const T (&shares)[3]) {
    return ((corner & 1) != 0 ? shares[0] : 1.0F - shares[0]) * ((corner & 2) != 0 ? shares[1] : 1.0F - shares[1]) *
           ((corner & 4) != 0 ? shares[2] : 1.0F - shares[2]);
}

CC_INLINE int corner_offset(const cc_field& field, int corner) {
    return (corner & 1) * field.pitch + ((corner >> 1) & 1) * field.size_i * field.pitch + (corner >> 2);
}
