// The deformation of an image by a cubic B-spline, its transpose, and its derivative by the spline, with a thread a
// voxel. The spline's points are few, and neighbouring threads read the same ones from the read-only cache.
#include "device.cuh"

#include "cardiac_deform_formulas.h"

namespace {

// The transpose sums in 64-bit fixed point, so that its result does not depend on the order of the threads.
constexpr float kFixedPointOne = 4294967296.0F;

// The voxel of this thread, which may lie in the padding of its column.
struct Voxel {
    int place[3];
    int64_t offset;
    int64_t image_floats;
    bool is_stored;
    bool is_inside;

    CC_INLINE explicit Voxel(const cc_deform_arguments& a)
        : place{thread_y(), a.start + static_cast<int>(blockIdx.z), thread_x()} {
        const cc_field& field = a.job.field;
        offset = (int64_t{place[1]} * field.size_i + place[0]) * field.pitch + place[2];
        image_floats = int64_t{field.size_j} * field.size_i * field.pitch;
        is_stored = place[0] < field.size_i && place[2] < field.pitch;
        is_inside = is_stored && place[2] < field.size_k;
    }
};

// The cell of the reference that a voxel is displaced into.
struct Cell {
    int offset;
    float shares[3];
    // Beyond a face the value no longer changes along that axis.
    bool is_free[3];

    CC_INLINE Cell(const cc_deform_job& job, const Voxel& voxel) {
        const KnotTaps along_i(job, 0, voxel.place[0]);
        const KnotTaps along_j(job, 1, voxel.place[1]);
        const KnotTaps along_k(job, 2, voxel.place[2]);
        const int sizes[3] = {job.field.size_i, job.field.size_j, job.field.size_k};
        int cells[3];
        CC_UNROLL
        for (int axis = 0; axis < 3; ++axis) {
            auto place = static_cast<float>(voxel.place[axis]);
            CC_UNROLL
            for (int tap = 0; tap < 16; ++tap) {
                const int line = ((along_j.first + tap / 4) * job.knots[0] + along_i.first + tap % 4) * 3 + axis;
                const float* points = job.points + int64_t{line} * job.knots[2] + along_k.first;
                const float on_line = along_k.weights[0] * __ldg(points) + along_k.weights[1] * __ldg(points + 1) +
                                      along_k.weights[2] * __ldg(points + 2) + along_k.weights[3] * __ldg(points + 3);
                place += along_j.weights[tap / 4] * along_i.weights[tap % 4] * on_line;
            }
            const float inside = clamp(place, 0.0F, static_cast<float>(sizes[axis] - 1));
            cells[axis] = minimum(static_cast<int>(inside), sizes[axis] - 2);
            shares[axis] = inside - static_cast<float>(cells[axis]);
            is_free[axis] = inside == place;
        }
        offset = (cells[1] * job.field.size_i + cells[0]) * job.field.pitch + cells[2];
    }

    CC_INLINE float sample(const cc_deform_job& job, float (&slopes)[3]) const {
        float corners[8];
        CC_UNROLL
        for (int corner = 0; corner < 8; ++corner) {
            corners[corner] = __ldg(job.reference + offset + corner_offset(job.field, corner));
        }
        return trilinear(corners, shares, slopes);
    }
};

CC_INLINE unsigned long long* fixed_point_sums(const cc_deform_job& job) {
    return reinterpret_cast<unsigned long long*>(job.spare);
}

// The voxels along an axis that one point of the spline shapes.
struct Reach {
    int first;
    int end;

    CC_INLINE Reach(const cc_deform_job& job, int axis, int knot, int size) {
        const float from = (static_cast<float>(knot - 3) - job.origin[axis]) / job.step[axis];
        const float to = (static_cast<float>(knot + 1) - job.origin[axis]) / job.step[axis];
        first = static_cast<int>(clamp(from, 0.0F, static_cast<float>(size)));
        end = static_cast<int>(clamp(to + 1.0F, 0.0F, static_cast<float>(size)));
    }
};

CC_INLINE float knot_weight(const cc_deform_job& job, int axis, int knot, int voxel) {
    const KnotTaps taps(job, axis, voxel);
    float weight = 0.0F;
    CC_UNROLL
    for (int tap = 0; tap < 4; ++tap) {
        weight += taps.first + tap == knot ? taps.weights[tap] : 0.0F;
    }
    return weight;
}

} // namespace

CC_KERNEL(kBlockThreads, 4, deform, cc_deform_arguments) {
    const Voxel voxel(a);
    float slopes[3];
    if (voxel.is_stored) {
        a.job.deformed[voxel.offset] = voxel.is_inside ? Cell(a.job, voxel).sample(a.job, slopes) : 0.0F;
    }
}

CC_KERNEL(kBlockThreads, 8, deform_clear_sums, cc_deform_arguments) {
    const Voxel voxel(a);
    if (voxel.is_stored) {
        fixed_point_sums(a.job)[voxel.offset] = 0;
    }
}

CC_KERNEL(kBlockThreads, 4, deform_spread, cc_deform_arguments) {
    const Voxel voxel(a);
    if (!voxel.is_inside) {
        return;
    }
    const Cell cell(a.job, voxel);
    const float value = a.job.deformed[voxel.offset] * kFixedPointOne;
    CC_UNROLL
    for (int corner = 0; corner < 8; ++corner) {
        const auto part = static_cast<long long>(value * corner_weight(corner, cell.shares));
        unsigned long long* sum = fixed_point_sums(a.job) + cell.offset + corner_offset(a.job.field, corner);
        atomicAdd(sum, static_cast<unsigned long long>(part));
    }
}

CC_KERNEL(kBlockThreads, 8, deform_round_sums, cc_deform_arguments) {
    const Voxel voxel(a);
    if (voxel.is_stored) {
        const auto sum = static_cast<long long>(fixed_point_sums(a.job)[voxel.offset]);
        a.job.reference[voxel.offset] = static_cast<float>(sum) * (1.0F / kFixedPointOne);
    }
}

// The derivative by each voxel's own displacement, as three images.
CC_KERNEL(kBlockThreads, 4, deform_voxel_forces, cc_deform_arguments) {
    const Voxel voxel(a);
    if (!voxel.is_inside) {
        return;
    }
    const Cell cell(a.job, voxel);
    float slopes[3];
    cell.sample(a.job, slopes);
    const float value = a.job.deformed[voxel.offset];
    CC_UNROLL
    for (int axis = 0; axis < 3; ++axis) {
        a.job.spare[axis * voxel.image_floats + voxel.offset] = cell.is_free[axis] ? value * slopes[axis] : 0.0F;
    }
}

// A thread for each component of each point, at each j of the field.
CC_KERNEL(kBlockThreads, 4, deform_knot_forces, cc_deform_arguments) {
    const cc_deform_job& job = a.job;
    const cc_field& field = job.field;
    const int knot_k = thread_x();
    const int line = thread_y();
    if (knot_k >= job.knots[2] || line >= 3 * job.knots[0]) {
        return;
    }
    const int knot_i = line / 3;
    const int64_t j = a.start + static_cast<int>(blockIdx.z);
    const float* row = job.spare + (int64_t{line % 3} * field.size_j + j) * field.size_i * field.pitch;
    const Reach along_i(job, 0, knot_i, field.size_i);
    const Reach along_k(job, 2, knot_k, field.size_k);
    float sum = 0.0F;
    for (int i = along_i.first; i < along_i.end; ++i) {
        float on_column = 0.0F;
        for (int k = along_k.first; k < along_k.end; ++k) {
            on_column += knot_weight(job, 2, knot_k, k) * __ldg(row + int64_t{i} * field.pitch + k);
        }
        sum += knot_weight(job, 0, knot_i, i) * on_column;
    }
    job.forces[(j * 3 * job.knots[0] + line) * job.knots[2] + knot_k] = sum;
}
