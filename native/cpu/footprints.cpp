// The projector of the iterative methods and its transpose. Both blend whole columns, and resample them by permutes.
#include "operators.h"
#include "simd.h"

namespace cardiac::CC_TARGET {
namespace {

constexpr int kWidestPick = 3;

// Element n of the result is the integral of the line from start + n * width to start + (n + 1) * width, where the
// line's element m covers [m, m + 1). It is used for first <= n < end, in whole vectors, and needs the margins.
template <int K, int Taps, class Use>
CC_INLINE void integrate(const float* line, float start, float width, int first, int end, Use use) {
    const int taps = Taps > 0 ? Taps : static_cast<int>(width) + 2;
    const Floats steps = lanes_from(0) * width;
    for (int n = first; n < end; n += kLanes) {
        const float from = start + static_cast<float>(n) * width;
        const int whole = static_cast<int>(from) - (from < 0.0F ? 1 : 0);
        const Floats at = steps + (from - static_cast<float>(whole));
        const Ints index = truncate(at);
        Floats left = splat(width);
        Floats room = 1.0F - fraction(at);
        Floats sum{};
        for (int t = 0; t < taps; ++t) {
            const Floats share = t + 1 == Taps ? left : minimum(left, room);
            if constexpr (K == 0) {
                sum += share * gather(line + whole + t, index);
            } else {
                sum += share * pick_from<K>(line + whole + t, index);
            }
            left -= share;
            room = splat(1.0F);
        }
        use(n, sum);
    }
}

template <class Use> CC_INLINE void resample(const float* line, float start, float width, int first, int end, Use use) {
    if (width < 0.999F) {
        integrate<1, 2>(line, start, width, first, end, use);
    } else if (width < 1.999F) {
        integrate<2, 3>(line, start, width, first, end, use);
    } else if (width < kWidestPick - 0.001F) {
        integrate<kWidestPick, 4>(line, start, width, first, end, use);
    } else {
        integrate<0, 0>(line, start, width, first, end, use);
    }
}

// A group of columns in one view. They are found together, and their lines are all written before any is read, which
// keeps the divisions and the stores out of the way of the loads.
struct Group {
    Shadow shadows[kFootprintGroup];
    float widths[kFootprintGroup];
    // The whole vectors of rows, and of voxels, that meet each other. Empty for a column without a shadow.
    int first_row[kFootprintGroup];
    int end_row[kFootprintGroup];
    int first_k[kFootprintGroup];
    int end_k[kFootprintGroup];

    CC_INLINE Group(const cc_footprint_job& job, const cc_view& view, int first_i, int j, int left, int right) {
        const auto height = static_cast<float>(job.height);
        const auto depth = static_cast<float>(job.field.size_k);
        for (int n = 0; n < kFootprintGroup; ++n) {
            Shadow& at = shadows[n] = cast_shadow(view, first_i + n, j, right);
            at.first = maximum(at.first, left);
            const float top = at.bottom + at.step * depth;
            const bool seen =
                (first_i + n < job.field.size_i) & (at.first < at.end) & (top > 0.0F) & (at.bottom < height);
            widths[n] = 1.0F / at.step;
            first_row[n] = static_cast<int>(clamp(at.bottom, 0.0F, height)) & -kLanes;
            end_row[n] = static_cast<int>(seen ? clamp(top + 1.0F, 0.0F, height) : 0.0F);
            first_k[n] = static_cast<int>(clamp(-at.bottom * widths[n], 0.0F, depth)) & -kLanes;
            end_k[n] = static_cast<int>(seen ? clamp((height - at.bottom) * widths[n] + 1.0F, 0.0F, depth) : 0.0F);
        }
    }
};

CC_INLINE void add(float* to, Floats value) {
    store(to, load(to) + value);
}

// Adds the resampled line to the view's columns under a shadow. The first two take it straight from the registers.
CC_INLINE void spread(const cc_footprint_job& job, const Group& group, int n, const float* line, float* frame,
                      float* rows) {
    const Shadow& at = group.shadows[n];
    const int first = group.first_row[n];
    const int end = group.end_row[n];
    const int64_t pitch = job.frame_pitch;
    float* to = frame + at.first * pitch;
    const int count = at.end - at.first;
    const float near = at.share(at.first);
    const float far = count > 1 ? at.share(at.first + 1) : 0.0F;
    const int64_t second = count > 1 ? pitch : 0;
    resample(line, -at.bottom * group.widths[n], group.widths[n], first, end, [&](int row, Floats sum) {
        add(to + row, near * sum);
        add(to + second + row, far * sum);
        store(rows + row, sum);
    });
    for (int column = 2; column < count; ++column) {
        const float weight = at.share(at.first + column);
        for (int row = first; row < end; row += kLanes) {
            add(to + column * pitch + row, weight * load(rows + row));
        }
    }
}

// The transpose of that last step: the view's columns under a shadow, blended into a line.
CC_INLINE void collect(const cc_footprint_job& job, const Group& group, int n, const float* frame, float* line) {
    const Shadow& at = group.shadows[n];
    const int first = group.first_row[n];
    const int end = group.end_row[n];
    const int64_t pitch = job.frame_pitch;
    const float* from = frame + at.first * pitch;
    const int count = at.end - at.first;
    const float near = at.share(at.first);
    const float far = count > 1 ? at.share(at.first + 1) : 0.0F;
    const int64_t second = count > 1 ? pitch : 0;
    for (int row = first; row < end; row += kLanes) {
        store(line + row, near * load(from + row) + far * load(from + second + row));
    }
    for (int column = 2; column < count; ++column) {
        const float weight = at.share(at.first + column);
        for (int row = first; row < end; row += kLanes) {
            add(line + row, weight * load(from + column * pitch + row));
        }
    }
    store(line + job.height, Floats{});
}

} // namespace

void project_footprints(const cc_footprint_job& job, int part, float* scratch) {
    const cc_phase_view view = job.views[part / job.bands];
    const int left = part % job.bands * job.width / job.bands;
    const int right = (part % job.bands + 1) * job.width / job.bands;
    const cc_field field = job.field;
    const int64_t frame_floats = int64_t{job.width} * job.frame_pitch;
    const int64_t bin_floats = int64_t{field.size_j} * field.size_i * field.pitch;
    const int64_t line_pitch = footprint_line_pitch(job);
    float* frame = job.frames + view.view.slot * frame_floats;
    float* lines = scratch + kFootprintMargin;
    __builtin_memset(frame + int64_t{left} * job.frame_pitch, 0, sizeof(float) * (right - left) * job.frame_pitch);
    __builtin_memset(scratch, 0, (kFootprintGroup * line_pitch + kFootprintMargin) * sizeof(float));
    for (int j = 0; j < field.size_j; ++j) {
        for (int i = 0; i < field.size_i; i += kFootprintGroup) {
            const Group group(job, view.view, i, j, left, right);
            for (int n = 0; n < kFootprintGroup; ++n) {
                const float* voxels = job.voxels + (int64_t{j} * field.size_i + i + n) * field.pitch;
                for (int k = 0, end = group.end_k[n] > 0 ? field.size_k : 0; k < end; k += kLanes) {
                    store(lines + n * line_pitch + k,
                          view.shares[0] * load(voxels + view.bins[0] * bin_floats + k) +
                              view.shares[1] * load(voxels + view.bins[1] * bin_floats + k));
                }
            }
            for (int n = 0; n < kFootprintGroup; ++n) {
                if (group.end_k[n] > 0) {
                    // The next group's voxels arrive from memory while this one's are spread.
                    const float* next =
                        job.voxels + (int64_t{j} * field.size_i + i + kFootprintGroup + n) * field.pitch;
                    for (int k = 0; k < field.size_k; k += kWidestVector) {
                        __builtin_prefetch(next + view.bins[0] * bin_floats + k, 0, 2);
                        __builtin_prefetch(next + view.bins[1] * bin_floats + k, 0, 2);
                    }
                    spread(job, group, n, lines + n * line_pitch, frame, lines + kFootprintGroup * line_pitch);
                }
            }
        }
    }
    for (int64_t n = int64_t{left} * job.frame_pitch; job.weights != nullptr && n < int64_t{right} * job.frame_pitch;
         n += kLanes) {
        const int64_t pixel = view.view.slot * frame_floats + n;
        const Floats measured = job.measured != nullptr ? load(job.measured + pixel) : Floats{};
        store(frame + n, load(job.weights + pixel) * (load(frame + n) - measured));
    }
}

void backproject_footprints(const cc_footprint_job& job, int j, float* scratch) {
    const cc_field field = job.field;
    const int64_t bin_floats = int64_t{field.size_j} * field.size_i * field.pitch;
    const int64_t line_pitch = footprint_line_pitch(job);
    float* lines = scratch + kFootprintMargin;
    __builtin_memset(scratch, 0, (kFootprintGroup * line_pitch + kFootprintMargin) * sizeof(float));
    for (int i = 0; i < field.size_i; i += kFootprintGroup) {
        // These columns stay in the level-1 cache while the views pass.
        float* voxels = job.voxels + (int64_t{j} * field.size_i + i) * field.pitch;
        const int count = minimum(kFootprintGroup, field.size_i - i);
        for (int bin = 0; bin < field.bins; ++bin) {
            __builtin_memset(voxels + bin * bin_floats, 0, sizeof(float) * count * field.pitch);
        }
        for (int v = 0; v < job.view_count; ++v) {
            const cc_phase_view view = job.views[v];
            const Group group(job, view.view, i, j, 0, job.width);
            for (int n = 0; n < count; ++n) {
                if (group.end_k[n] > 0) {
                    collect(job, group, n, job.frames + int64_t{view.view.slot} * job.width * job.frame_pitch,
                            lines + n * line_pitch);
                }
            }
            for (int n = 0; n < count; ++n) {
                float* near = voxels + view.bins[0] * bin_floats + n * field.pitch;
                float* far = voxels + view.bins[1] * bin_floats + n * field.pitch;
                const float near_gain = view.shares[0] * job.gain * group.widths[n];
                const float far_gain = view.shares[1] * job.gain * group.widths[n];
                resample(lines + n * line_pitch, group.shadows[n].bottom, group.shadows[n].step, group.first_k[n],
                         group.end_k[n], [&](int k, Floats sum) {
                             add(near + k, near_gain * sum);
                             if (far_gain != 0.0F) {
                                 add(far + k, far_gain * sum);
                             }
                         });
            }
        }
        for (int n = 0; n < count * field.bins; ++n) {
            __builtin_memset(voxels + n / count * bin_floats + n % count * field.pitch + field.size_k, 0,
                             sizeof(float) * (field.pitch - field.size_k));
        }
    }
}

} // namespace cardiac::CC_TARGET
