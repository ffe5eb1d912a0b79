// Voxel-driven backprojection of one tile whose voxels move from view to view.
//
// A view's homogeneous coordinates are linear in the position. So they are taken on the four edges of each cell of the
// lattice, and interpolated for the columns of voxels between them.
#include "operators.h"
#include "tile.h"

namespace cardiac::CC_TARGET {
namespace {

constexpr int kVectors = kTileDepth / kLanes;

// What the motion adds to a view's homogeneous coordinates, along one column of the tile.
struct Shift {
    Floats column[kVectors];
    Floats row[kVectors];
    Floats depth[kVectors];
};

// Where the tile's voxels lie in the lattice. The cell of the voxels beyond the tile is -1.
struct Places {
    int cell[2][kTileSide + 1];
    float share[2][kTileSide];
    Ints cell_k[kVectors];
    Floats share_k[kVectors];
    // The vectors of a column that hold voxels of the block.
    int vectors;

    Places(const cc_block& block, const cc_displacements& motion, const Tile& tile)
        : vectors(blocks(minimum(kTileDepth, block.size_k - tile.k), kLanes)) {
        for (int axis = 0; axis < 2; ++axis) {
            const int first = axis == 0 ? tile.i : tile.j;
            for (int n = 0; n < kTileSide; ++n) {
                const float position = lattice_position(motion, axis, static_cast<float>(first + n));
                cell[axis][n] = static_cast<int>(position);
                share[axis][n] = position - static_cast<float>(cell[axis][n]);
            }
            cell[axis][kTileSide] = -1;
        }
        for (int n = 0; n < kVectors; ++n) {
            const Floats position = lattice_position(motion, 2, lanes_from(tile.k + n * kLanes));
            cell_k[n] = truncate(position);
            share_k[n] = fraction(position);
        }
    }

    // The first voxel along i or j that lies in another cell than this one.
    [[nodiscard]] int end_of_cell(int axis, int voxel) const {
        int end = voxel + 1;
        while (cell[axis][end] == cell[axis][voxel]) {
            ++end;
        }
        return end;
    }
};

// One view on its way into one tile.
class MovingView {
public:
    MovingView(const cc_backprojection& job, const cc_displacements& motion, const Tile& tile, const Places& places,
               int number)
        : layout_(job.layout), motion_(motion), tile_(tile), places_(places), view_(job.views[number]),
          plane_(int64_t{motion.size[0]} * motion.size[1] * motion.size[2]),
          field_(motion.values + 3 * plane_ * number),
          pixels_(job.store + view_.slot * view_floats(job.layout) + view_origin(job.layout)) {}

    // Adds the columns of voxels from (di, dj) on that share its cell.
    void add_cell(int first_i, int end_i, int first_j, int end_j) const {
        Shift edges[2][2];
        for (int corner = 0; corner < 4; ++corner) {
            along_edge(places_.cell[0][first_i] + corner / 2, places_.cell[1][first_j] + corner % 2,
                       edges[corner / 2][corner % 2]);
        }
        for (int dj = first_j; dj < end_j; ++dj) {
            Shift left;
            Shift right;
            blend(edges[0], places_.share[1][dj], left);
            blend(edges[1], places_.share[1][dj], right);
            for (int di = first_i; di < end_i; ++di) {
                if (tile_.first[dj][di] < tile_.end[dj][di]) {
                    add_column(di, dj, left, right);
                }
            }
        }
    }

private:
    CC_INLINE void along_edge(int node_i, int node_j, Shift& out) const {
        const float* nodes = field_ + (int64_t{node_j} * motion_.size[0] + node_i) * motion_.size[2];
        for (int n = 0; n < places_.vectors; ++n) {
            const Floats i = gather_between(nodes, places_.cell_k[n], places_.share_k[n]);
            const Floats j = gather_between(nodes + plane_, places_.cell_k[n], places_.share_k[n]);
            const Floats k = gather_between(nodes + 2 * plane_, places_.cell_k[n], places_.share_k[n]);
            out.column[n] = view_.column[0] * i + view_.column[1] * j;
            out.row[n] = view_.row[0] * i + view_.row[1] * j + view_.row_step * (k + lanes_from(tile_.k + n * kLanes));
            out.depth[n] = view_.depth[0] * i + view_.depth[1] * j;
        }
    }

    static CC_INLINE Floats mix(Floats from, Floats to, float share) {
        return from + share * (to - from);
    }

    CC_INLINE void blend(const Shift (&ends)[2], float share, Shift& out) const {
        for (int n = 0; n < places_.vectors; ++n) {
            out.column[n] = mix(ends[0].column[n], ends[1].column[n], share);
            out.row[n] = mix(ends[0].row[n], ends[1].row[n], share);
            out.depth[n] = mix(ends[0].depth[n], ends[1].depth[n], share);
        }
    }

    // All addresses are found before any is read, so that the reads of a column overlap.
    CC_INLINE void add_column(int di, int dj, const Shift& left, const Shift& right) const {
        const auto i = static_cast<float>(tile_.i + di);
        const auto j = static_cast<float>(tile_.j + dj);
        const float own_column = view_.column[0] * i + view_.column[1] * j + view_.column[2];
        const float own_row = view_.row[0] * i + view_.row[1] * j + view_.row[2];
        const float own_depth = view_.depth[0] * i + view_.depth[1] * j + view_.depth[2];
        const float share = places_.share[0][di];
        const auto pitch = static_cast<int32_t>(view_pitch(layout_));
        Ints offsets[kVectors];
        Floats across[kVectors];
        Floats down[kVectors];
        Floats weights[kVectors];
        for (int n = 0; n < places_.vectors; ++n) {
            const Floats inverse = 1.0F / maximum(own_depth + mix(left.depth[n], right.depth[n], share), splat(1e-6F));
            // Both count from the zeros before the view.
            const Floats column = clamp((own_column + mix(left.column[n], right.column[n], share)) * inverse + 1.0F,
                                        0.0F, static_cast<float>(layout_.width + 1));
            const Floats row = clamp((own_row + mix(left.row[n], right.row[n], share)) * inverse + 1.0F, 0.0F,
                                     static_cast<float>(layout_.height + 1));
            offsets[n] = truncate(column) * pitch + truncate(row);
            across[n] = fraction(column);
            down[n] = fraction(row);
            weights[n] = view_.weight * inverse * inverse;
        }
        float* sums = tile_.column(di, dj);
        for (int n = 0; n < places_.vectors; ++n) {
            const Floats near = gather_between(pixels_ - pitch - 1, offsets[n], down[n]);
            const Floats far = gather_between(pixels_ - 1, offsets[n], down[n]);
            store(sums + n * kLanes, load(sums + n * kLanes) + weights[n] * (near + across[n] * (far - near)));
        }
    }

    const cc_frame_layout layout_;
    const cc_displacements& motion_;
    const Tile& tile_;
    const Places& places_;
    const cc_view view_;
    const int64_t plane_;
    const float* field_;
    const float* pixels_;
};

} // namespace

void backproject_moving(const cc_backprojection& job, const cc_displacements& motion, int tile_number, float* scratch) {
    Tile tile = numbered_tile(job.block, tile_number, scratch);
    if (!clip(job, tile)) {
        return;
    }
    __builtin_memset(tile.sums, 0, kTileFloats * sizeof(float));
    const Places places(job.block, motion, tile);
    for (int number = 0; number < job.view_count; ++number) {
        const MovingView view(job, motion, tile, places, number);
        for (int dj = 0; dj < kTileSide; dj = places.end_of_cell(1, dj)) {
            for (int di = 0; di < kTileSide; di = places.end_of_cell(0, di)) {
                view.add_cell(di, places.end_of_cell(0, di), dj, places.end_of_cell(1, dj));
            }
        }
    }
    add_tile(job, tile, job.voxels);
}

} // namespace cardiac::CC_TARGET
