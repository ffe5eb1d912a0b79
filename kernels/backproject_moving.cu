// Voxel-driven backprojection of many views a launch, in which each voxel meets each view where it has moved to.
//
// A thread's run of voxels crosses few planes of the lattice, and all threads of a block cross them together. So a
// thread keeps the two planes round its voxel in registers, as what they add to the view's homogeneous coordinates.
#include "voxel_column.cuh"

namespace {

struct Homogeneous {
    float column;
    float row;
    float depth;
};

// The four columns of the lattice round a column of voxels.
struct LatticeColumn {
    int64_t plane;
    int64_t first;
    int next_i;
    int next_j;
    float share_i;
    float share_j;

    CC_INLINE LatticeColumn(const cc_displacements& motion, int i, int j)
        : plane(int64_t{motion.size[0]} * motion.size[1] * motion.size[2]), next_i(motion.size[2]),
          next_j(motion.size[0] * motion.size[2]) {
        const float x = lattice_position(motion, 0, static_cast<float>(i));
        const float y = lattice_position(motion, 1, static_cast<float>(j));
        first = int64_t{static_cast<int>(y)} * next_j + int64_t{static_cast<int>(x)} * next_i;
        share_i = x - static_cast<float>(static_cast<int>(x));
        share_j = y - static_cast<float>(static_cast<int>(y));
    }

    CC_INLINE float interpolate(const float* node) const {
        const float near = __ldg(node) + share_i * (__ldg(node + next_i) - __ldg(node));
        const float far = __ldg(node + next_j) + share_i * (__ldg(node + next_j + next_i) - __ldg(node + next_j));
        return near + share_j * (far - near);
    }

    CC_INLINE Homogeneous shift(const cc_view& view, const float* field, int node_k) const {
        const float* node = field + first + node_k;
        const float i = interpolate(node);
        const float j = interpolate(node + plane);
        const float k = interpolate(node + 2 * plane);
        return {view.column[0] * i + view.column[1] * j, view.row[0] * i + view.row[1] * j + view.row_step * k,
                view.depth[0] * i + view.depth[1] * j};
    }
};

} // namespace

CC_KERNEL(kBlockThreads, 6, backproject_moving, cc_moving_arguments) {
    const VoxelRun<CC_MOVING_DEPTH> run(a.target);
    if (!run.is_seen()) {
        return;
    }
    const LatticeColumn lattice(a.motion, run.i, run.j);
    const auto i = static_cast<float>(run.i);
    const auto j = static_cast<float>(run.j);
    float sums[CC_MOVING_DEPTH] = {};
    CC_ROLLED
    for (int number = 0; number < a.view_count; ++number) {
        const cc_view& view = a.views[number];
        const float* field = a.motion.values + 3 * lattice.plane * number;
        const Homogeneous own{view.column[0] * i + (view.column[1] * j + view.column[2]),
                              view.row[0] * i + (view.row[1] * j + view.row[2]),
                              view.depth[0] * i + (view.depth[1] * j + view.depth[2])};
        Homogeneous below{};
        Homogeneous above{};
        int held = -2;
        CC_UNROLL
        for (int n = 0; n < CC_MOVING_DEPTH; ++n) {
            const auto k = static_cast<float>(run.k + n);
            const float position = lattice_position(a.motion, 2, k);
            const auto cell = static_cast<int>(position);
            if (cell != held) {
                below = cell == held + 1 ? above : lattice.shift(view, field, cell);
                above = lattice.shift(view, field, cell + 1);
                held = cell;
            }
            const float share = position - static_cast<float>(cell);
            const float depth = own.depth + below.depth + share * (above.depth - below.depth);
            const float column = own.column + below.column + share * (above.column - below.column);
            const float row = own.row + view.row_step * k + below.row + share * (above.row - below.row);
            const float inverse = fast_reciprocal(maximum(depth, 1e-6F));
            sums[n] += view.weight * inverse * inverse *
                       fetch_layered(a.target.texture, column * inverse + 0.5F, row * inverse + 0.5F, view.slot);
        }
    }
    run.add(a.target, 0, sums);
}
