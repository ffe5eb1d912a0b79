// The steps of the primal-dual solver on a 4-D field, each in one pass over one row of columns. The bins of a row
// follow each other, so that its neighbours in time and in space are still in the cache.
#include "operators.h"
#include "simd.h"

namespace cardiac::CC_TARGET {

void ascend_variation(const cc_variation_job& job, int part) {
    const cc_field& field = job.field;
    for (int i = 0; i < field.size_i; ++i) {
        const Neighbours at(field, i, part / field.bins, part % field.bins);
        for (int k = 0; k < field.size_k; k += kLanes) {
            const float* x = job.values + at.here + k;
            const Floats here = load(x);
            const Floats above = k + kLanes < field.pitch
                                     ? load(x + 1)
                                     : pick<1>(&here, minimum(lane_numbers() + 1, Ints{} + (kLanes - 1)));
            const Floats rises[4] = {load(x + at.next[0]) - here, load(x + at.next[1]) - here,
                                     lane_numbers() + (k + 1) < field.size_k ? above - here : Floats{},
                                     load(x + at.next[3]) - here};
            Floats duals[4];
            for (int axis = 0; axis < 4; ++axis) {
                duals[axis] = load(job.duals + axis * at.all + at.here + k);
            }
            ascend_duals(job, rises, duals);
            for (int axis = 0; axis < 4; ++axis) {
                store(job.duals + axis * at.all + at.here + k, duals[axis]);
            }
        }
    }
}

void add_divergence(const cc_variation_job& job, int part) {
    const cc_field& field = job.field;
    for (int i = 0; i < field.size_i; ++i) {
        const Neighbours at(field, i, part / field.bins, part % field.bins);
        for (int k = 0; k < field.size_k; k += kLanes) {
            Floats sum = load(job.values + at.here + k);
            for (int axis = 0; axis < 4; ++axis) {
                const float* dual = job.duals + axis * at.all + at.here + k;
                // What lies below a column's first voxel is inside the duals, and is not used.
                const Floats before =
                    axis == 2 ? load(dual - 1) : (at.before[axis] != 0 ? load(dual + at.before[axis]) : Floats{});
                sum += job.gains[axis] *
                       ((axis == 2 && k == 0 ? (lane_numbers() == 0 ? Floats{} : before) : before) - load(dual));
            }
            store(job.values + at.here + k, sum);
        }
    }
}

void descend(const cc_descent_job& job, int part) {
    const int64_t first = int64_t{part} * CC_DESCENT_PART;
    Floats changes{};
    Floats sizes{};
    for (int64_t n = first; n < minimum(first + CC_DESCENT_PART, job.count); n += kLanes) {
        const Floats before = load(job.values + n);
        const Floats after = maximum(job.keep * before - job.step * load(job.direction + n), splat(job.floor));
        store(job.values + n, after);
        store(job.direction + n, after + job.overshoot * (after - before));
        changes += (after - before) * (after - before);
        sizes += after * after;
    }
    job.sums[2 * part] = total(changes);
    job.sums[2 * part + 1] = total(sizes);
}

} // namespace cardiac::CC_TARGET
