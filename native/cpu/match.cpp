// Compares moving points with one frame. The images stay in scratch memory, and only the box round the points is
// filtered.
#include "operators.h"
#include "simd.h"

namespace cardiac::CC_TARGET {
namespace {

// One row of the 3 x 3 pixels under a point, and a fourth pixel whose weight is 0.
using Quad = float __attribute__((vector_size(16)));

// The quadratic B-spline at the distance t, from 0 to 1, past the middle between the first two pixels.
CC_INLINE Quad quad_weights(float t) {
    return (Quad{0.5F, -1.0F, 0.5F, 0.0F} * t + Quad{-1.0F, 1.0F, 0.0F, 0.0F}) * t + Quad{0.5F, 0.5F, 0.0F, 0.0F};
}

CC_INLINE Quad quad_slopes(float t) {
    return Quad{1.0F, -2.0F, 1.0F, 0.0F} * t + Quad{-1.0F, 1.0F, 0.0F, 0.0F};
}

constexpr Quad kQuadCurvatures{1.0F, -2.0F, 1.0F, 0.0F};

CC_INLINE float quad_total(Quad x) {
    return x[0] + x[1] + x[2];
}

CC_INLINE Quad combine(const Quad (&rows)[3], Quad weights) {
    return rows[0] * weights[0] + rows[1] * weights[1] + rows[2] * weights[2];
}

class PointMatch {
public:
    PointMatch(const cc_match_job& job, int number, float* scratch)
        : job_(job), view_(job.views[number]), number_(number), parts_(match_scratch(job)), scratch_(scratch),
          columns_(scratch + parts_.places), rows_(columns_ + job.point_pitch), masses_(rows_ + job.point_pitch),
          seen_(masses_ + job.point_pitch), image_(scratch + parts_.masses + (parts_.pitch + 1) * kMatchMargin),
          count_(job.starts[job.cluster_count]) {}

    void run() {
        for (int cluster = 0; cluster < job_.cluster_count; ++cluster) {
            project(cluster);
        }
        find_box();
        spread();
        for (int y = top_; y < bottom_; ++y) {
            filter_row(y);
        }
        for (int cluster = 0; cluster < job_.cluster_count; ++cluster) {
            sample(cluster);
        }
    }

private:
    // Keeps each point's place less half a pixel, whose whole part is its first pixel. What the last vector writes
    // beyond the cluster, the next cluster writes again.
    void project(int cluster) {
        const float* moved = job_.displacements + (int64_t{number_} * job_.cluster_count + cluster) * 3;
        const float* m = view_.matrix;
        for (int n = job_.starts[cluster]; n < job_.starts[cluster + 1]; n += kLanes) {
            const Floats x = load(job_.positions + n) + moved[0];
            const Floats y = load(job_.positions + job_.point_pitch + n) + moved[1];
            const Floats z = load(job_.positions + 2 * job_.point_pitch + n) + moved[2];
            const Floats inverse = 1.0F / maximum(m[8] * x + m[9] * y + m[10] * z + m[11], splat(1e-6F));
            const Floats column = (m[0] * x + m[1] * y + m[2] * z + m[3]) * inverse - 0.5F;
            const Floats row = (m[4] * x + m[5] * y + m[6] * z + m[7]) * inverse - 0.5F;
            const Ints inside = (column >= 1.0F) & (column < static_cast<float>(job_.width - 3)) & (row >= 1.0F) &
                                (row < static_cast<float>(job_.height - 3));
            store(columns_ + n, column);
            store(rows_ + n, row);
            store(masses_ + n, view_.gain * load(job_.amounts + n) * inverse * inverse);
            store(seen_ + n, inside != 0 ? splat(1.0F) : Floats{});
        }
    }

    // The box starts and ends at whole vectors.
    void find_box() {
        left_ = job_.pitch;
        top_ = job_.height;
        for (int n = 0; n < count_; ++n) {
            if (seen_[n] != 0.0F) {
                left_ = minimum(left_, static_cast<int>(columns_[n]));
                right_ = maximum(right_, static_cast<int>(columns_[n]) + 4);
                top_ = minimum(top_, static_cast<int>(rows_[n]));
                bottom_ = maximum(bottom_, static_cast<int>(rows_[n]) + 3);
            }
        }
        left_ = left_ / kLanes * kLanes;
        right_ = maximum(blocks(right_, kLanes) * kLanes, left_);
    }

    void spread() {
        for (int y = top_ - kMatchMargin; y < bottom_ + kMatchMargin; ++y) {
            __builtin_memset(image_ + y * parts_.pitch + left_, 0, sizeof(float) * (right_ - left_));
        }
        __builtin_memset(scratch_ + parts_.line, 0, sizeof(float) * parts_.pitch);
        // Neighbouring points overlap, and a load must wait for a store that it overlaps in part. So they are taken
        // apart.
        constexpr int kStride = 61;
        for (int first = 0; first < kStride; ++first) {
            for (int n = first; n < count_; n += kStride) {
                if (seen_[n] != 0.0F) {
                    spread_point(n);
                }
            }
        }
    }

    CC_INLINE void spread_point(int n) {
        const auto column = static_cast<int>(columns_[n]);
        const auto row = static_cast<int>(rows_[n]);
        const Quad across = masses_[n] * quad_weights(columns_[n] - static_cast<float>(column));
        const Quad down = quad_weights(rows_[n] - static_cast<float>(row));
        for (int y = 0; y < 3; ++y) {
            float* pixels = image_ + (row + y) * parts_.pitch + column;
            store(pixels, load<Quad>(pixels) + across * down[y]);
        }
    }

    static CC_INLINE Floats convolve(const cc_symmetric_filter& filter, const float* middle, int64_t stride) {
        Floats sum = filter.taps[0] * load(middle);
        for (int tap = 1; tap <= filter.reach; ++tap) {
            sum += filter.taps[tap] * (load(middle - tap * stride) + load(middle + tap * stride));
        }
        return sum;
    }

    // Down the columns into a line, and along that into the result, which starts from a row of pixels or from zeros.
    CC_INLINE void filter_into(const cc_symmetric_filter& filter, int y, const float* start, float* result) {
        float* line = scratch_ + parts_.line + kMatchMargin;
        for (int x = left_; x < right_; x += kLanes) {
            store(line + x, convolve(filter, image_ + y * parts_.pitch + x, parts_.pitch));
        }
        for (int x = left_; x < right_; x += kLanes) {
            store(result + x, convolve(filter, line + x, 1) + (start != nullptr ? load(start + x) : Floats{}));
        }
    }

    void filter_row(int y) {
        const float* frame = job_.frames + (int64_t{view_.slot} * job_.height + y) * job_.pitch;
        filter_into(job_.narrow, y, nullptr, scratch_ + parts_.model + y * parts_.pitch);
        filter_into(job_.wide, y, frame, scratch_ + parts_.target + y * parts_.pitch);
    }

    void sample(int cluster) {
        float* target_samples = job_.samples + int64_t{2} * number_ * job_.point_pitch;
        float* model_samples = target_samples + job_.point_pitch;
        Quad sums[CC_MATCH_SUMS] = {};
        for (int n = job_.starts[cluster]; n < job_.starts[cluster + 1]; ++n) {
            if (seen_[n] == 0.0F) {
                target_samples[n] = model_samples[n] = 0.0F;
                continue;
            }
            const auto column = static_cast<int>(columns_[n]);
            const auto row = static_cast<int>(rows_[n]);
            Quad target[3];
            Quad model[3];
            for (int y = 0; y < 3; ++y) {
                target[y] = load<Quad>(scratch_ + parts_.target + (row + y) * parts_.pitch + column);
                model[y] = load<Quad>(scratch_ + parts_.model + (row + y) * parts_.pitch + column);
            }
            const float x = columns_[n] - static_cast<float>(column);
            const float y = rows_[n] - static_cast<float>(row);
            const Quad across = quad_weights(x);
            const Quad across_slope = masses_[n] * quad_slopes(x);
            const Quad across_mass = masses_[n] * across;
            const Quad t = combine(target, quad_weights(y));
            const Quad m = combine(model, quad_weights(y));
            const Quad m_y = combine(model, quad_slopes(y));
            target_samples[n] = quad_total(t * across);
            model_samples[n] = quad_total(m * across);
            sums[0] += t * across_mass;
            sums[1] += t * across_slope;
            sums[2] += combine(target, quad_slopes(y)) * across_mass;
            sums[3] += m * across_mass;
            sums[4] += m * across_slope;
            sums[5] += m_y * across_mass;
            sums[6] += m * (masses_[n] * kQuadCurvatures);
            sums[7] += m_y * across_slope;
            sums[8] += combine(model, kQuadCurvatures) * across_mass;
        }
        float* out = job_.sums + (int64_t{number_} * job_.cluster_count + cluster) * CC_MATCH_SUMS;
        for (int n = 0; n < CC_MATCH_SUMS; ++n) {
            out[n] = quad_total(sums[n]);
        }
    }

    const cc_match_job job_;
    const cc_point_view view_;
    const int number_;
    const MatchScratch parts_;
    float* const scratch_;
    float* const columns_;
    float* const rows_;
    float* const masses_;
    float* const seen_;
    // Pixel (0, 0) of the spread masses.
    float* const image_;
    const int count_;
    int left_ = 0;
    int right_ = 0;
    int top_ = 0;
    int bottom_ = 0;
};

} // namespace

void match_points(const cc_match_job& job, int view, float* scratch) {
    PointMatch(job, view, scratch).run();
}

void total_samples(const cc_match_job& job, int row) {
    float* totals = job.totals + int64_t{row} * job.point_pitch;
    __builtin_memset(totals, 0, sizeof(float) * job.point_pitch);
    for (int view = 0; view < job.view_count; ++view) {
        const float* samples = job.samples + (int64_t{2} * view + row) * job.point_pitch;
        const float weight = job.views[view].weight;
        for (int n = 0; n < job.point_pitch; n += kLanes) {
            store(totals + n, load(totals + n) + weight * load(samples + n));
        }
    }
}

} // namespace cardiac::CC_TARGET
