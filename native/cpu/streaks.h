// Streak reduction: a bin's weighted sum of the views, less the deviations that are most extreme.
#pragma once

#include "view_sampler.h"

namespace cardiac::CC_TARGET {

// The views that have a weight in a bin.
struct GatedViews {
    int count = 0;
    float total = 0.0F;
    float weights[CC_MAX_RANKED_VIEWS];
    // Where each one's samples start, in vectors.
    int offsets[CC_MAX_RANKED_VIEWS];

    CC_INLINE void choose(const float* gate, int views) {
        for (int view = 0; view < views; ++view) {
            if (gate[view] != 0.0F) {
                total += weights[count] = gate[view];
                offsets[count++] = view * kRun;
            }
        }
    }
};

CC_INLINE void order(Floats& high, Floats& low) {
    const Floats higher = maximum(high, low);
    low = minimum(high, low);
    high = higher;
}

// The sum of the `Dropped` largest and smallest weighted deviations of the views from their mean.
template <int Dropped> Floats extremes(const Floats* samples, const GatedViews& views, Floats mean) {
    const auto deviation = [&](int view) { return views.weights[view] * (samples[views.offsets[view]] - mean); };
    Floats high[Dropped];
    Floats low[Dropped];
    for (int n = 0; n < Dropped; ++n) {
        high[n] = splat(-__FLT_MAX__);
        low[n] = splat(__FLT_MAX__);
    }
    int view = 0;
    if constexpr (Dropped == 3) {
        // The usual number. Three sorted views merge into each list with a third fewer comparisons than one by one.
        for (; view + 3 <= views.count; view += 3) {
            Floats next[3] = {deviation(view), deviation(view + 1), deviation(view + 2)};
            order(next[0], next[1]);
            order(next[1], next[2]);
            order(next[0], next[1]);
            for (int n = 0; n < 3; ++n) {
                high[n] = maximum(high[n], next[2 - n]);
                low[n] = minimum(low[n], next[n]);
            }
            // Both lists now have their first at one of their ends.
            order(high[0], high[2]);
            order(high[1], high[2]);
            order(low[2], low[0]);
            order(low[2], low[1]);
        }
    }
    for (; view < views.count; ++view) {
        Floats up = deviation(view);
        Floats down = up;
        for (int n = 0; n < Dropped; ++n) {
            order(high[n], up);
            order(down, low[n]);
        }
    }
    Floats sum{};
    for (int n = 0; n < Dropped; ++n) {
        sum += high[n] + low[n];
    }
    return sum;
}

// Takes kRun vectors of samples for each view.
inline void reduce_streaks(const Floats* samples, const GatedViews& views, int dropped, float* out) {
    static constexpr decltype(&extremes<1>) kExtremes[CC_MAX_DROPPED] = {
        extremes<1>, extremes<2>, extremes<3>, extremes<4>, extremes<5>, extremes<6>, extremes<7>, extremes<8>};
    Floats sums[kRun]{};
    for (int view = 0; view < views.count; ++view) {
        for (int n = 0; n < kRun; ++n) {
            sums[n] += views.weights[view] * samples[views.offsets[view] + n];
        }
    }
    for (int n = 0; n < kRun; ++n) {
        store(out + n * kLanes,
              dropped > 0 ? sums[n] - kExtremes[dropped - 1](samples + n, views, sums[n] / views.total) : sums[n]);
    }
}

} // namespace cardiac::CC_TARGET
