// Streak-reducing backprojection: each voxel drops the views that deviate most from their share of its sum.
//
// The deviations are known only once the sum is, and keeping every view's value would need local memory. So the views
// are fetched twice, and the extremes pass through a sorting network in registers.
#include "voxel_column.cuh"

CC_CONSTANT(cc_ranked_views, ranked_views)

namespace {

// The largest and smallest values so far.
template <int Most> struct Extremes {
    float high[Most];
    float low[Most];

    CC_INLINE Extremes() {
        CC_UNROLL
        for (int rank = 0; rank < Most; ++rank) {
            high[rank] = -3e38F;
            low[rank] = 3e38F;
        }
    }

    CC_INLINE void add(float value) {
        float up = value;
        float down = value;
        CC_UNROLL
        for (int rank = 0; rank < Most; ++rank) {
            const float higher = maximum(high[rank], up);
            up = minimum(high[rank], up);
            high[rank] = higher;
            const float lower = minimum(low[rank], down);
            down = maximum(low[rank], down);
            low[rank] = lower;
        }
    }

    CC_INLINE float sum(int count) const {
        float total = 0.0F;
        CC_UNROLL
        for (int rank = 0; rank < Most; ++rank) {
            total += rank < count ? high[rank] + low[rank] : 0.0F;
        }
        return total;
    }
};

// Calls use(bin, n, weighted sample, share) for every view, bin in which it has a weight, and voxel of the run.
template <int Bins, int Depth, class Use>
CC_INLINE void pass_views(const cc_ranked_arguments& a, const VoxelRun<Depth>& run, Use use) {
    CC_ROLLED
    for (int view = 0; view < a.view_count; ++view) {
        const Footprint at = run.locate(a.target, ranked_views.views[view]);
        float values[Depth];
        CC_UNROLL
        for (int n = 0; n < Depth; ++n) {
            values[n] = at.fetch(n);
        }
        CC_UNROLL
        for (int bin = 0; bin < Bins; ++bin) {
            // All threads take the same branch.
            const float share = ranked_views.shares[view * CC_LAUNCH_BINS + bin];
            if (Bins == 1 || share != 0.0F) {
                CC_UNROLL
                for (int n = 0; n < Depth; ++n) {
                    use(bin, n, share * at.weight * values[n], share);
                }
            }
        }
    }
}

template <int Most, int Bins, int Depth> CC_INLINE void add_ranked(const cc_ranked_arguments& a) {
    const VoxelRun<Depth> run(a.target);
    if (!run.is_seen()) {
        return;
    }
    float means[Bins][Depth] = {};
    pass_views<Bins>(a, run, [&](int bin, int n, float value, float /*share*/) { means[bin][n] += value; });
    Extremes<Most> extremes[Bins][Depth];
    pass_views<Bins>(
        a, run, [&](int bin, int n, float value, float share) { extremes[bin][n].add(value - share * means[bin][n]); });
    CC_UNROLL
    for (int bin = 0; bin < Bins; ++bin) {
        CC_UNROLL
        for (int n = 0; n < Depth; ++n) {
            means[bin][n] = a.totals[bin] * (means[bin][n] - extremes[bin][n].sum(a.dropped[bin]));
        }
        if (bin < a.bin_count) {
            run.add(a.target, bin * a.bin_stride, means[bin]);
        }
    }
}

} // namespace

CC_KERNEL(kBlockThreads, 6, backproject_dropping_few, cc_ranked_arguments) {
    add_ranked<CC_FEW_DROPPED, 1, CC_RANKED_DEPTH>(a);
}

CC_KERNEL(kBlockThreads, 4, backproject_dropping_many, cc_ranked_arguments) {
    add_ranked<CC_MAX_DROPPED, 1, CC_RANKED_DEPTH>(a);
}

// Neighbouring phases have most of their views in common, so each fetch serves several.
CC_KERNEL(kBlockThreads, 4, backproject_dropping_gated, cc_ranked_arguments) {
    add_ranked<CC_FEW_DROPPED, CC_LAUNCH_BINS, CC_RANKED_GATED_DEPTH>(a);
}
