// The voxels that one call of the backprojector owns, and their way into the volume.
#pragma once

#include "view_sampler.h"

namespace cardiac::CC_TARGET {

// A patch is kLanes neighbouring columns of voxels, whose footprints overlap in the level-1 cache.
constexpr int kPatchWidth = kLanes == 4 ? 2 : 4;
constexpr int kPatchHeight = kLanes / kPatchWidth;

// The tile's sums are stored as [j][i][k].
struct Tile {
    int i;
    int j;
    int k;
    float* sums;
    // The field of view within the tile; empty for columns outside the block.
    uint8_t first[kTileSide][kTileSide];
    uint8_t end[kTileSide][kTileSide];

    [[nodiscard]] float* column(int di, int dj) const {
        return sums + (dj * kTileSide + di) * kTileDepth;
    }

    [[nodiscard]] bool sees(int di, int dj, int dk) const {
        return first[dj][di] < dk + kRunVoxels && end[dj][di] > dk;
    }
};

inline Tile numbered_tile(const cc_block& block, int number, float* sums) {
    const int tiles_i = blocks(block.size_i, kTileSide);
    const int tiles_j = blocks(block.size_j, kTileSide);
    Tile tile{};
    tile.i = number % tiles_i * kTileSide;
    tile.j = number / tiles_i % tiles_j * kTileSide;
    tile.k = number / tiles_i / tiles_j * kTileDepth;
    tile.sums = sums;
    return tile;
}

// Returns false when no voxel of the tile is seen.
inline bool clip(const cc_backprojection& job, Tile& tile) {
    const cc_block& block = job.block;
    const int depth = minimum(kTileDepth, block.size_k - tile.k);
    bool any = false;
    for (int dj = 0; dj < minimum(kTileSide, block.size_j - tile.j); ++dj) {
        for (int di = 0; di < minimum(kTileSide, block.size_i - tile.i); ++di) {
            const cc_column_span span = job.spans[int64_t{tile.j + dj} * block.size_i + tile.i + di];
            const int first = maximum(span.first - block.first_k - tile.k, 0);
            const int end = minimum(span.end - block.first_k - tile.k, depth);
            if (first < end) {
                tile.first[dj][di] = static_cast<uint8_t>(first);
                tile.end[dj][di] = static_cast<uint8_t>(end);
                any = true;
            }
        }
    }
    return any;
}

// The window that the steepest of these views needs anywhere in the tile.
inline int window_for(const Tile& tile, const cc_view* views, int count) {
    float step = 0.0F;
    for (int n = 0; n < count; ++n) {
        const float* depth = views[n].depth;
        const auto i = static_cast<float>(depth[0] < 0.0F ? tile.i + kTileSide : tile.i);
        const auto j = static_cast<float>(depth[1] < 0.0F ? tile.j + kTileSide : tile.j);
        step = maximum(step, views[n].row_step / maximum(depth[0] * i + depth[1] * j + depth[2], 1e-6F));
    }
    return window_vectors(step);
}

// Neighbouring columns of a tile, at one depth.
struct Patch {
    static constexpr int kCount = kTileDepth / kRunVoxels * (kTileSide * kTileSide / kLanes);

    int di;
    int dj;
    int dk;
    // A bit for each column that is seen.
    uint32_t seen = 0;

    CC_INLINE Patch(const Tile& tile, int number)
        : di(number % (kTileSide / kPatchWidth) * kPatchWidth),
          dj(number / (kTileSide / kPatchWidth) * kPatchHeight % kTileSide),
          dk(number / (kTileSide * kTileSide / kLanes) * kRunVoxels) {
        for (int lane = 0; lane < kLanes; ++lane) {
            seen |= tile.sees(di + lane % kPatchWidth, dj + lane / kPatchWidth, dk) ? 1U << lane : 0U;
        }
    }

    [[nodiscard]] CC_INLINE float* sums(const Tile& tile, int lane) const {
        return tile.column(di + lane % kPatchWidth, dj + lane / kPatchWidth) + dk;
    }
};

CC_INLINE Floats seen_sums(const Tile& tile, int di, int dj, int dk) {
    const Ints k = lane_numbers() + dk;
    const Ints inside = (k >= int32_t{tile.first[dj][di]}) & (k < int32_t{tile.end[dj][di]});
    return inside != 0 ? load(tile.column(di, dj) + dk) : Floats{};
}

CC_INLINE void add_to(float* voxels, Floats values, int count) {
    if (count >= kLanes) {
        store(voxels, load(voxels) + values);
        return;
    }
    for (int n = 0; n < count; ++n) {
        voxels[n] += values[n];
    }
}

inline void add_tile(const cc_backprojection& job, const Tile& tile, float* bin) {
    const cc_block& block = job.block;
    const int width = minimum(kTileSide, block.size_i - tile.i);
    const int depth = minimum(kTileDepth, block.size_k - tile.k);
    for (int dk = 0; dk < depth; dk += kLanes) {
        for (int dj = 0; dj < minimum(kTileSide, block.size_j - tile.j); ++dj) {
            float* voxels =
                bin + tile.i * block.stride_i + (tile.j + dj) * block.stride_j + (tile.k + dk) * block.stride_k;
            for (int di = 0; block.stride_k == 1 && di < width; ++di) {
                add_to(voxels + di * block.stride_i, seen_sums(tile, di, dj, dk), depth - dk);
            }
            for (int di = 0; block.stride_k != 1 && di < width; di += kLanes) {
                Floats square[kLanes];
                for (int n = 0; n < kLanes; ++n) {
                    square[n] = seen_sums(tile, di + n, dj, dk);
                }
                transpose(square);
                for (int n = 0; n < minimum(kLanes, depth - dk); ++n) {
                    add_to(voxels + di + n * block.stride_k, square[n], width - di);
                }
            }
        }
    }
}

} // namespace cardiac::CC_TARGET
