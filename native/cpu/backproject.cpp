// Voxel-driven backprojection of one tile, plain or streak-reducing.
#include "operators.h"
#include "streaks.h"
#include "tile.h"

namespace cardiac::CC_TARGET {
namespace {

// Views that pass a patch together.
constexpr int kViewGroup = 8;

template <int K>
CC_INLINE void locate_views(const cc_backprojection& job, const Tile& tile, const Patch& patch, int first, int count,
                            const float* gate, Footprint* at) {
    const Floats i = to_floats(lane_numbers() % kPatchWidth + (tile.i + patch.di));
    const Floats j = to_floats(lane_numbers() / kPatchWidth + (tile.j + patch.dj));
    for (int n = 0; patch.seen != 0 && n < count; ++n) {
        const cc_view& view = job.views[first + n];
        at[n].view = job.store + view.slot * view_floats(job.layout) + view_origin(job.layout);
        locate<K>(job.layout, view, gate != nullptr ? gate[first + n] : 1.0F, i, j,
                  static_cast<float>(tile.k + patch.dk), at[n]);
    }
}

template <int K> void add_views(const cc_backprojection& job, const Tile& tile, int first, int count) {
    const int64_t pitch = view_pitch(job.layout);
    const auto height = static_cast<float>(job.layout.height);
    Footprint at[kViewGroup];
    for (int number = 0; number < Patch::kCount; ++number) {
        const Patch patch(tile, number);
        locate_views<K>(job, tile, patch, first, count, job.gate, at);
        for (uint32_t seen = patch.seen; seen != 0; seen &= seen - 1) {
            const int lane = __builtin_ctz(seen);
            float* out = patch.sums(tile, lane);
            Floats sums[kRun];
            for (int n = 0; n < kRun; ++n) {
                sums[n] = load(out + n * kLanes);
            }
            for (int view = 0; view < count; ++view) {
                sample<K>(at[view], lane, pitch, height, [&](int n, Floats value) { sums[n] += value; });
            }
            for (int n = 0; n < kRun; ++n) {
                store(out + n * kLanes, sums[n]);
            }
        }
    }
}

// Keeps the samples of some views as [column][view][vector].
template <int K>
void keep_views(const cc_backprojection& job, const Tile& tile, const Patch& patch, int first, int count,
                Floats* samples) {
    const int64_t pitch = view_pitch(job.layout);
    const auto height = static_cast<float>(job.layout.height);
    Footprint at[kViewGroup];
    locate_views<K>(job, tile, patch, first, count, nullptr, at);
    for (uint32_t seen = patch.seen; seen != 0; seen &= seen - 1) {
        const int lane = __builtin_ctz(seen);
        Floats* out = samples + (lane * job.view_count + first) * kRun;
        for (int view = 0; view < count; ++view) {
            sample<K>(at[view], lane, pitch, height, [&](int n, Floats value) { out[view * kRun + n] = value; });
        }
    }
}

void add_plain(const cc_backprojection& job, const Tile& tile) {
    static constexpr decltype(&add_views<0>) kPasses[kWidestWindow + 1] = {
        add_views<0>, add_views<1>, add_views<2>, add_views<3>, add_views<4>, add_views<5>, add_views<6>};
    __builtin_memset(tile.sums, 0, kTileFloats * sizeof(float));
    for (int first = 0; first < job.view_count; first += kViewGroup) {
        const int count = minimum(kViewGroup, job.view_count - first);
        kPasses[window_for(tile, job.views + first, count)](job, tile, first, count);
    }
}

// The bins' windows overlap, so each view is sampled once for all of them.
void add_ranked(const cc_backprojection& job, const Tile& tile) {
    static constexpr decltype(&keep_views<0>) kPasses[kWidestWindow + 1] = {
        keep_views<0>, keep_views<1>, keep_views<2>, keep_views<3>, keep_views<4>, keep_views<5>, keep_views<6>};
    auto* samples = reinterpret_cast<Floats*>(tile.sums + job.bins * kTileFloats);
    GatedViews gated[CC_BINS_TOGETHER];
    for (int bin = 0; bin < job.bins; ++bin) {
        gated[bin].choose(job.gate + bin * job.view_count, job.view_count);
    }
    const auto keep = kPasses[window_for(tile, job.views, job.view_count)];
    for (int number = 0; number < Patch::kCount; ++number) {
        const Patch patch(tile, number);
        for (int first = 0; patch.seen != 0 && first < job.view_count; first += kViewGroup) {
            keep(job, tile, patch, first, minimum(kViewGroup, job.view_count - first), samples);
        }
        for (uint32_t seen = patch.seen; seen != 0; seen &= seen - 1) {
            const int lane = __builtin_ctz(seen);
            for (int bin = 0; bin < job.bins; ++bin) {
                reduce_streaks(samples + lane * job.view_count * kRun, gated[bin], job.dropped[bin],
                               patch.sums(tile, lane) + bin * kTileFloats);
            }
        }
    }
}

} // namespace

void backproject(const cc_backprojection& job, int tile_number, float* scratch) {
    Tile tile = numbered_tile(job.block, tile_number, scratch);
    if (!clip(job, tile)) {
        return;
    }
    (job.bins > 1 || job.dropped[0] > 0 ? add_ranked : add_plain)(job, tile);
    for (int bin = 0; bin < job.bins; ++bin, tile.sums += kTileFloats) {
        add_tile(job, tile, job.voxels + bin * job.bin_stride);
    }
}

} // namespace cardiac::CC_TARGET
