// Compares moving points with all frames at once: spread the points, filter down, filter across, and read the results.
//
// A view has four images. The first holds the spread masses, and later the model.
#include "device.cuh"

namespace {

constexpr int kMasses = 0;
constexpr int kModel = 0;
constexpr int kNarrowDown = 1;
constexpr int kWideDown = 2;
constexpr int kTarget = 3;

CC_INLINE float* image_of(const cc_match_job& job, int view, int image) {
    return job.images + (int64_t{view} * CC_MATCH_IMAGES + image) * job.height * job.pitch;
}

// The quadratic B-spline over three pixels, at the distance t from 0 to 1 past the middle between the first two.
struct Quadratic {
    float weights[3];
    float slopes[3];

    CC_INLINE explicit Quadratic(float t)
        : weights{0.5F * (1.0F - t) * (1.0F - t), 0.5F + t * (1.0F - t), 0.5F * t * t},
          slopes{t - 1.0F, 1.0F - 2.0F * t, t} {}
};

// Where a point falls: its first pixel, and how far it lies past that.
struct Spot {
    bool is_seen;
    int pixel;
    float x;
    float y;
    float mass;
};

CC_INLINE Spot project(const cc_match_job& job, int view, int cluster, int point) {
    const float* moved = job.displacements + (int64_t{view} * job.cluster_count + cluster) * 3;
    const float* m = job.views[view].matrix;
    const float x = job.positions[point] + moved[0];
    const float y = job.positions[job.point_pitch + point] + moved[1];
    const float z = job.positions[2 * job.point_pitch + point] + moved[2];
    const float inverse = 1.0F / maximum(m[8] * x + m[9] * y + m[10] * z + m[11], 1e-6F);
    const float column = (m[0] * x + m[1] * y + m[2] * z + m[3]) * inverse - 0.5F;
    const float row = (m[4] * x + m[5] * y + m[6] * z + m[7]) * inverse - 0.5F;
    if (!(column >= 1.0F && column < static_cast<float>(job.width - 3) && row >= 1.0F &&
          row < static_cast<float>(job.height - 3))) {
        return {};
    }
    const auto left = static_cast<int>(column);
    const auto top = static_cast<int>(row);
    return {true, top * job.pitch + left, column - static_cast<float>(left), row - static_cast<float>(top),
            job.views[view].gain * job.amounts[point] * inverse * inverse};
}

CC_INLINE float convolve(const cc_symmetric_filter& filter, const float* middle, int stride, int place, int length) {
    float sum = filter.taps[0] * __ldg(middle);
    CC_UNROLL
    for (int tap = 1; tap < CC_MATCH_TAPS; ++tap) {
        if (tap <= filter.reach) {
            const float before = place - tap >= 0 ? __ldg(middle - tap * stride) : 0.0F;
            const float after = place + tap < length ? __ldg(middle + tap * stride) : 0.0F;
            sum += filter.taps[tap] * (before + after);
        }
    }
    return sum;
}

// The sum over a point's 3 x 3 pixels of their values times a weight across and a weight down.
CC_INLINE float weigh(const float (&pixels)[3][3], const float (&across)[3], const float (&down)[3]) {
    float sum = 0.0F;
    CC_UNROLL
    for (int y = 0; y < 3; ++y) {
        sum += down[y] * (across[0] * pixels[y][0] + across[1] * pixels[y][1] + across[2] * pixels[y][2]);
    }
    return sum;
}

CC_INLINE void read_spot(const float* first, int pitch, float (&pixels)[3][3]) {
    CC_UNROLL
    for (int n = 0; n < 9; ++n) {
        pixels[n / 3][n % 3] = __ldg(first + n / 3 * pitch + n % 3);
    }
}

} // namespace

// A thread for a cluster in a view. The images start at zero.
CC_KERNEL(kBlockThreads, 8, spread_points, cc_match_job) {
    const int cluster = thread_x();
    const int view = thread_y();
    if (cluster >= a.cluster_count || view >= a.view_count) {
        return;
    }
    float* masses = image_of(a, view, kMasses);
    for (int point = a.starts[cluster]; point < a.starts[cluster + 1]; ++point) {
        const Spot spot = project(a, view, cluster, point);
        if (!spot.is_seen) {
            continue;
        }
        const Quadratic across(spot.x);
        const Quadratic down(spot.y);
        CC_UNROLL
        for (int n = 0; n < 9; ++n) {
            atomicAdd(masses + spot.pixel + n / 3 * a.pitch + n % 3,
                      spot.mass * down.weights[n / 3] * across.weights[n % 3]);
        }
    }
}

CC_KERNEL(kBlockThreads, 8, filter_points_down, cc_match_job) {
    const int x = thread_x();
    const int y = thread_y();
    if (x >= a.width || y >= a.height) {
        return;
    }
    const auto view = static_cast<int>(blockIdx.z);
    const int pixel = y * a.pitch + x;
    const float* masses = image_of(a, view, kMasses) + pixel;
    image_of(a, view, kNarrowDown)[pixel] = convolve(a.narrow, masses, a.pitch, y, a.height);
    image_of(a, view, kWideDown)[pixel] = convolve(a.wide, masses, a.pitch, y, a.height);
}

CC_KERNEL(kBlockThreads, 8, filter_points_across, cc_match_job) {
    const int x = thread_x();
    const int y = thread_y();
    if (x >= a.width || y >= a.height) {
        return;
    }
    const auto view = static_cast<int>(blockIdx.z);
    const int pixel = y * a.pitch + x;
    const float frame = a.frames[int64_t{a.views[view].slot} * a.height * a.pitch + pixel];
    image_of(a, view, kModel)[pixel] = convolve(a.narrow, image_of(a, view, kNarrowDown) + pixel, 1, x, a.width);
    image_of(a, view, kTarget)[pixel] = frame + convolve(a.wide, image_of(a, view, kWideDown) + pixel, 1, x, a.width);
}

// A thread for a cluster in a view, so that its sums need no atomics.
CC_KERNEL(kBlockThreads, 6, sample_points, cc_match_job) {
    const int cluster = thread_x();
    const int view = thread_y();
    if (cluster >= a.cluster_count || view >= a.view_count) {
        return;
    }
    const float curvatures[3] = {1.0F, -2.0F, 1.0F};
    float* target_samples = a.samples + int64_t{2} * view * a.point_pitch;
    float* model_samples = target_samples + a.point_pitch;
    float sums[CC_MATCH_SUMS] = {};
    for (int point = a.starts[cluster]; point < a.starts[cluster + 1]; ++point) {
        const Spot spot = project(a, view, cluster, point);
        if (!spot.is_seen) {
            target_samples[point] = model_samples[point] = 0.0F;
            continue;
        }
        float target[3][3];
        float model[3][3];
        read_spot(image_of(a, view, kTarget) + spot.pixel, a.pitch, target);
        read_spot(image_of(a, view, kModel) + spot.pixel, a.pitch, model);
        const Quadratic across(spot.x);
        const Quadratic down(spot.y);
        const float t = weigh(target, across.weights, down.weights);
        const float m = weigh(model, across.weights, down.weights);
        target_samples[point] = t;
        model_samples[point] = m;
        sums[0] += spot.mass * t;
        sums[1] += spot.mass * weigh(target, across.slopes, down.weights);
        sums[2] += spot.mass * weigh(target, across.weights, down.slopes);
        sums[3] += spot.mass * m;
        sums[4] += spot.mass * weigh(model, across.slopes, down.weights);
        sums[5] += spot.mass * weigh(model, across.weights, down.slopes);
        sums[6] += spot.mass * weigh(model, curvatures, down.weights);
        sums[7] += spot.mass * weigh(model, across.slopes, down.slopes);
        sums[8] += spot.mass * weigh(model, across.weights, curvatures);
    }
    CC_UNROLL
    for (int n = 0; n < CC_MATCH_SUMS; ++n) {
        a.sums[(int64_t{view} * a.cluster_count + cluster) * CC_MATCH_SUMS + n] = sums[n];
    }
}

// A thread for an element of the two rows.
CC_KERNEL(kBlockThreads, 8, total_samples, cc_match_job) {
    const int element = static_cast<int>(blockIdx.x * kBlockThreads + threadIdx.y * CC_BLOCK_WIDTH + threadIdx.x);
    if (element >= 2 * a.point_pitch) {
        return;
    }
    float sum = 0.0F;
    for (int view = 0; view < a.view_count; ++view) {
        sum += a.views[view].weight * a.samples[int64_t{2} * view * a.point_pitch + element];
    }
    a.totals[element] = sum;
}
