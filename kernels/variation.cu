// The steps of the primal-dual solver on a 4-D field, each in one pass with a thread a voxel.
#include "device.cuh"

namespace {

CC_INLINE bool is_inside(const cc_field& field) {
    return thread_x() < field.size_k && thread_y() < field.size_i;
}

CC_INLINE Neighbours own_column(const cc_variation_arguments& a) {
    const int part = a.start + static_cast<int>(blockIdx.z);
    return {a.job.field, thread_y(), part % a.job.field.size_j, part / a.job.field.size_j};
}

} // namespace

CC_KERNEL(kBlockThreads, 8, ascend_variation, cc_variation_arguments) {
    const cc_variation_job& job = a.job;
    const int k = thread_x();
    if (!is_inside(job.field)) {
        return;
    }
    const Neighbours at = own_column(a);
    const float* x = job.values + at.here + k;
    float rises[4];
    float duals[4];
    CC_UNROLL
    for (int axis = 0; axis < 4; ++axis) {
        rises[axis] = __ldg(x + (axis == 2 ? int64_t{k + 1 < job.field.size_k ? 1 : 0} : at.next[axis])) - __ldg(x);
        duals[axis] = job.duals[axis * at.all + at.here + k];
    }
    ascend_duals(job, rises, duals);
    CC_UNROLL
    for (int axis = 0; axis < 4; ++axis) {
        job.duals[axis * at.all + at.here + k] = duals[axis];
    }
}

CC_KERNEL(kBlockThreads, 8, add_divergence, cc_variation_arguments) {
    const cc_variation_job& job = a.job;
    const int k = thread_x();
    if (!is_inside(job.field)) {
        return;
    }
    const Neighbours at = own_column(a);
    float sum = job.values[at.here + k];
    CC_UNROLL
    for (int axis = 0; axis < 4; ++axis) {
        const float* dual = job.duals + axis * at.all + at.here + k;
        const int64_t before = axis == 2 ? int64_t{k > 0 ? -1 : 0} : at.before[axis];
        sum += job.gains[axis] * ((before != 0 ? __ldg(dual + before) : 0.0F) - __ldg(dual));
    }
    job.values[at.here + k] = sum;
}

// A block a part. Its sums are taken in a fixed order, so that a run can be repeated exactly.
CC_KERNEL(kBlockThreads, 8, descend, cc_descent_job) {
    const int thread = static_cast<int>(threadIdx.y * CC_BLOCK_WIDTH + threadIdx.x);
    const int64_t first = int64_t{blockIdx.x} * CC_DESCENT_PART;
    float changes = 0.0F;
    float sizes = 0.0F;
    for (int64_t n = first + thread; n < first + CC_DESCENT_PART && n < a.count; n += kBlockThreads) {
        const float before = a.values[n];
        const float after = maximum(a.keep * before - a.step * a.direction[n], a.floor);
        a.values[n] = after;
        a.direction[n] = after + a.overshoot * (after - before);
        changes += (after - before) * (after - before);
        sizes += after * after;
    }
    float* sums = shared_memory<float>();
    changes = warp_total(changes);
    sizes = warp_total(sizes);
    if (thread % 32 == 0) {
        sums[thread / 16] = changes;
        sums[thread / 16 + 1] = sizes;
    }
    __syncthreads();
    if (thread < 2) {
        float sum = 0.0F;
        for (int warp = 0; warp < kBlockThreads / 32; ++warp) {
            sum += sums[2 * warp + thread];
        }
        a.sums[2 * blockIdx.x + thread] = sum;
    }
}
