// The deformation of an image by a cubic B-spline, its transpose, and its derivative by the spline. The spline is
// separable: each row of columns blends it along j and along k once, so that a voxel needs four products a component.
#include "operators.h"
#include "simd.h"

namespace cardiac::CC_TARGET {
namespace {

#include "cardiac_deform_formulas.h"

// A voxel and the next along k travel as one double, which halves the loads and needs no gather.
using Pairs = double __attribute__((vector_size(sizeof(Floats))));
using Pair = float __attribute__((vector_size(2 * sizeof(float))));

#if defined(__AVX512F__)
#define CC_EVEN 0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30
#define CC_ODD 1, 3, 5, 7, 9, 11, 13, 15, 17, 19, 21, 23, 25, 27, 29, 31
#elif defined(__AVX2__)
#define CC_EVEN 0, 2, 4, 6, 8, 10, 12, 14
#define CC_ODD 1, 3, 5, 7, 9, 11, 13, 15
#else
#define CC_EVEN 0, 2, 4, 6
#define CC_ODD 1, 3, 5, 7
#endif

CC_INLINE Floats load_pairs(const float* base, const int32_t* offsets) {
    Pairs pairs{};
#pragma GCC unroll 8
    for (int n = 0; n < kLanes / 2; ++n) {
        pairs[n] = load<double>(base + offsets[n]);
    }
    return __builtin_bit_cast(Floats, pairs);
}

// The four points that shape each voxel of a vector along k.
struct LaneTaps {
    Ints first;
    Floats weights[4];

    CC_INLINE LaneTaps(const cc_deform_job& job, int k) {
        const Floats voxels = minimum(lanes_from(k), splat(static_cast<float>(job.field.size_k - 1)));
        const Floats place = job.origin[2] + job.step[2] * voxels;
        first = minimum(truncate(place), Ints{} + (job.knots[2] - 4));
        spline_weights(place - to_floats(first), weights);
    }
};

// The spline at one j. A line is one component of the points at one i.
struct Row {
    const cc_deform_job& job;
    int line_count;
    // [line][voxel along k]
    float* lines;
    // [line][point along k]
    float* plane;

    CC_INLINE Row(const cc_deform_job& deformation, int j, float* scratch)
        : job(deformation), line_count(3 * job.knots[0]), lines(scratch),
          plane(scratch + int64_t{2} * line_count * job.field.pitch) {
        const KnotTaps taps(job, 1, j);
        const int64_t count = int64_t{line_count} * job.knots[2];
        const float* points = job.points + taps.first * count;
        for (int64_t n = 0; n < count; ++n) {
            plane[n] = taps.weights[0] * points[n] + taps.weights[1] * points[n + count] +
                       taps.weights[2] * points[n + 2 * count] + taps.weights[3] * points[n + 3 * count];
        }
    }

    // No voxel moves further along j than the points do.
    CC_INLINE void bound_along_j(float& least, float& most) const {
        least = most = plane[job.knots[2]];
        for (int line = 1; line < line_count; line += 3) {
            for (int n = 0; n < job.knots[2]; ++n) {
                least = minimum(least, plane[line * job.knots[2] + n]);
                most = maximum(most, plane[line * job.knots[2] + n]);
            }
        }
    }

    CC_INLINE void fill_lines() const {
        for (int k = 0; k < job.field.size_k; k += kLanes) {
            const LaneTaps taps(job, k);
            const Ints within = taps.first - taps.first[0];
            for (int line = 0; line < line_count; ++line) {
                const float* points = plane + int64_t{line} * job.knots[2] + taps.first[0];
                Floats sum{};
                for (int tap = 0; tap < 4; ++tap) {
                    sum += taps.weights[tap] * pick_from<1>(points + tap, within);
                }
                store(lines + int64_t{line} * job.field.pitch + k, sum);
            }
        }
    }
};

// The cells of the reference that a vector of voxels is displaced into.
struct Cells {
    Ints offset;
    Ints row;
    Floats shares[3];
    // Beyond a face the value no longer changes along that axis.
    Ints is_free[3];

    CC_INLINE Cells(const Row& spline, const KnotTaps& taps, int i, int j, int k) {
        const cc_field& field = spline.job.field;
        const int sizes[3] = {field.size_i, field.size_j, field.size_k};
        const Floats own[3] = {splat(static_cast<float>(i)), splat(static_cast<float>(j)), lanes_from(k)};
        Ints cells[3];
        for (int axis = 0; axis < 3; ++axis) {
            Floats place = own[axis];
            for (int tap = 0; tap < 4; ++tap) {
                const int64_t line = 3 * (taps.first + tap) + axis;
                place += taps.weights[tap] * load(spline.lines + line * field.pitch + k);
            }
            const Floats inside = clamp(place, 0.0F, static_cast<float>(sizes[axis] - 1));
            cells[axis] = minimum(truncate(inside), Ints{} + (sizes[axis] - 2));
            shares[axis] = inside - to_floats(cells[axis]);
            is_free[axis] = inside == place;
        }
        row = cells[1];
        offset = (cells[1] * field.size_i + cells[0]) * field.pitch + cells[2];
    }

    CC_INLINE Floats sample(const cc_deform_job& job, Floats (&slopes)[3]) const {
        Floats corners[8];
        int32_t offsets[kLanes];
        store(offsets, offset);
#pragma GCC unroll 4
        for (int corner = 0; corner < 4; ++corner) {
            const float* base = job.reference + corner_offset(job.field, corner);
            const Floats first = load_pairs(base, offsets);
            const Floats second = load_pairs(base, offsets + kLanes / 2);
            corners[corner] = __builtin_shufflevector(first, second, CC_EVEN);
            corners[corner + 4] = __builtin_shufflevector(first, second, CC_ODD);
        }
        return trilinear(corners, shares, slopes);
    }
};

CC_INLINE float* deformed_column(const cc_deform_job& job, int i, int j) {
    return job.deformed + (int64_t{j} * job.field.size_i + i) * job.field.pitch;
}

// Adds the values to those corners of their cells that lie in the rows from first to end.
CC_INLINE void spread(const cc_deform_job& job, const Cells& cells, Floats values, int first, int end) {
    if (!any((cells.row + 1 >= first) & (cells.row < end))) {
        return;
    }
    Pair parts[4][kLanes];
#pragma GCC unroll 4
    for (int corner = 0; corner < 4; ++corner) {
        const Floats low = values * corner_weight(corner, cells.shares);
        const Floats high = values * corner_weight(corner + 4, cells.shares);
        store(parts[corner], __builtin_shufflevector(low, high, CC_ZIP_LOW));
        store(parts[corner] + kLanes / 2, __builtin_shufflevector(low, high, CC_ZIP_HIGH));
    }

    // Neighbouring lanes' pairs overlap, and a load must wait for a store that it overlaps. So the even lanes go first.
    const bool owns_all = !any((cells.row < first) | (cells.row + 1 >= end));
#pragma GCC unroll 16
    for (int turn = 0; turn < kLanes; ++turn) {
        const int lane = 2 * turn % kLanes + 2 * turn / kLanes;
#pragma GCC unroll 4
        for (int corner = 0; corner < 4; ++corner) {
            const int row = cells.row[lane] + corner / 2;
            if (owns_all || (row >= first && row < end)) {
                float* to = job.reference + cells.offset[lane] + corner_offset(job.field, corner);
                store(to, load<Pair>(to) + parts[corner][lane]);
            }
        }
    }
}

} // namespace

void deform(const cc_deform_job& job, int j, float* scratch) {
    const cc_field& field = job.field;
    const Row spline(job, j, scratch);
    spline.fill_lines();
    for (int i = 0; i < field.size_i; ++i) {
        const KnotTaps taps(job, 0, i);
        float* column = deformed_column(job, i, j);
        for (int k = 0; k < field.size_k; k += kLanes) {
            Floats slopes[3];
            store(column + k, Cells(spline, taps, i, j, k).sample(job, slopes));
        }
        __builtin_memset(column + field.size_k, 0, sizeof(float) * (field.pitch - field.size_k));
    }
}

// A part owns some rows of the reference, and visits every row that can reach them. So no sum depends on the threads.
void deform_transposed(const cc_deform_job& given, int slab, float* scratch) {
    // A copy, which the stores of the inner loop cannot alias.
    const cc_deform_job job = given;
    const cc_field& field = job.field;
    const int first = slab * job.slab_rows;
    const int end = minimum(first + job.slab_rows, field.size_j);
    const int64_t row_floats = int64_t{field.size_i} * field.pitch;
    __builtin_memset(job.reference + first * row_floats, 0, sizeof(float) * (end - first) * row_floats);
    for (int j = 0; j < field.size_j; ++j) {
        const Row spline(job, j, scratch);
        float least = 0.0F;
        float most = 0.0F;
        spline.bound_along_j(least, most);
        const auto last_row = static_cast<float>(field.size_j - 1);
        const bool falls_short = clamp(static_cast<float>(j) + most, 0.0F, last_row) < static_cast<float>(first - 1);
        const bool goes_beyond = clamp(static_cast<float>(j) + least, 0.0F, last_row) > static_cast<float>(end);
        if (falls_short || goes_beyond) {
            continue;
        }
        spline.fill_lines();
        for (int i = 0; i < field.size_i; ++i) {
            const KnotTaps taps(job, 0, i);
            const float* column = deformed_column(job, i, j);
            for (int k = 0; k < field.size_k; k += kLanes) {
                spread(job, Cells(spline, taps, i, j, k), load(column + k), first, end);
            }
        }
    }
}

void deform_gradient(const cc_deform_job& job, int j, float* scratch) {
    const cc_field& field = job.field;
    const Row spline(job, j, scratch);
    spline.fill_lines();

    // The transposes of the blends along i, and then along k.
    const int64_t line_floats = int64_t{spline.line_count} * field.pitch;
    float* pulls = spline.lines + line_floats;
    __builtin_memset(pulls, 0, sizeof(float) * line_floats);
    for (int i = 0; i < field.size_i; ++i) {
        const KnotTaps taps(job, 0, i);
        for (int k = 0; k < field.size_k; k += kLanes) {
            const Cells cells(spline, taps, i, j, k);
            Floats slopes[3];
            cells.sample(job, slopes);
            const Floats values = load(deformed_column(job, i, j) + k);
            for (int axis = 0; axis < 3; ++axis) {
                const Floats force = cells.is_free[axis] != 0 ? values * slopes[axis] : Floats{};
                for (int tap = 0; tap < 4; ++tap) {
                    float* to = pulls + int64_t{3 * (taps.first + tap) + axis} * field.pitch + k;
                    store(to, load(to) + taps.weights[tap] * force);
                }
            }
        }
    }

    const int64_t plane_floats = int64_t{spline.line_count} * job.knots[2];
    float* forces = job.forces + j * plane_floats;
    __builtin_memset(forces, 0, sizeof(float) * plane_floats);
    for (int k = 0; k < field.size_k; ++k) {
        const KnotTaps taps(job, 2, k);
        for (int64_t line = 0; line < spline.line_count; ++line) {
            const float pull = pulls[line * field.pitch + k];
            for (int tap = 0; tap < 4; ++tap) {
                forces[line * job.knots[2] + taps.first + tap] += taps.weights[tap] * pull;
            }
        }
    }
}

} // namespace cardiac::CC_TARGET
