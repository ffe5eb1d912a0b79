// Bilinear samples of a filtered view for columns of voxels, without gathers.
//
// Along a column of voxels the detector column and the distance weight are constant and the row is linear. So a
// window of the two neighbouring detector columns is blended once, and the rows are picked from it by permutes.
#pragma once

#include "layout.h"
#include "simd.h"

namespace cardiac::CC_TARGET {

// Vectors of voxels that a column keeps in registers while views pass.
constexpr int kRun = 4;
constexpr int kRunVoxels = kRun * kLanes;

// Where kLanes columns of voxels meet one view. Vector code fills it; each column then reads its own lane.
struct Footprint {
    float near_weight[kLanes];
    float far_weight[kLanes];
    float step[kLanes];
    int32_t offset[kRun][kLanes];
    float phase[kRun][kLanes];
    const float* view;
};

// How many vectors a window needs when neighbouring voxels are `step` rows apart, or 0 when only gathers will do.
CC_INLINE int window_vectors(float step) {
    const float needed = (step * (kLanes - 1) + 2.001F) / kLanes;
    return needed >= 0.0F && needed < kWidestWindow ? static_cast<int>(needed) + 1 : 0;
}

template <int K>
CC_INLINE void locate(const cc_frame_layout& layout, const cc_view& view, float gate, Floats i, Floats j, float k,
                      Footprint& out) {
    const Floats inverse = 1.0F / maximum(view.depth[0] * i + view.depth[1] * j + view.depth[2], splat(1e-6F));
    const Floats column = clamp((view.column[0] * i + view.column[1] * j + view.column[2]) * inverse + 1.0F, 0.0F,
                                static_cast<float>(layout.width + 1));
    const Floats weight = view.weight * gate * inverse * inverse;
    const Floats far = weight * fraction(column);
    store(out.far_weight, far);
    store(out.near_weight, weight - far);
    const Floats step = view.row_step * inverse;
    store(out.step, step);
    const Ints start = (truncate(column) - 1) * static_cast<int32_t>(view_pitch(layout));
    const Floats first = (view.row[0] * i + view.row[1] * j + (view.row[2] + view.row_step * k)) * inverse;
    for (int n = 0; n < kRun; ++n) {
        const Floats row = first + step * static_cast<float>(n * kLanes);
        if constexpr (K == 0) {
            store(out.offset[n], start);
            store(out.phase[n], row);
        } else {
            const Floats inside = clamp(row, -kGuard, static_cast<float>(layout.height));
            const Floats whole = round_down(inside);
            store(out.offset[n], start + truncate(whole));
            store(out.phase[n], inside - whole);
        }
    }
}

// Calls use(n, value) with the weighted samples of each of the kRun vectors of the column in `lane`.
template <int K, class Use> CC_INLINE void sample(const Footprint& at, int lane, int64_t pitch, float height, Use use) {
    const Floats near_weight = splat(at.near_weight[lane]);
    const Floats far_weight = splat(at.far_weight[lane]);
    const Floats steps = lanes_from(0) * at.step[lane];
#pragma GCC unroll 4
    for (int n = 0; n < kRun; ++n) {
        const float* near = at.view + at.offset[n][lane];
        const float* far = near + pitch;
        Floats row = steps + at.phase[n][lane];
        Floats below;
        Floats above;
        if constexpr (K == 0) {
            row = clamp(row + 1.0F, 0.0F, height + 1.0F);
            const Ints index = truncate(row);
            below = near_weight * gather(near - 1, index) + far_weight * gather(far - 1, index);
            above = near_weight * gather(near, index) + far_weight * gather(far, index);
        } else {
            Floats window[K];
            for (int w = 0; w < K; ++w) {
                window[w] = near_weight * load(near + w * kLanes) + far_weight * load(far + w * kLanes);
            }
            const Ints index = truncate(row);
            below = pick<K>(window, index);
            above = pick<K>(window, index + 1);
        }
        use(n, below + fraction(row) * (above - below));
    }
}

} // namespace cardiac::CC_TARGET
