// How filtered views and scratch memory are laid out. All targets agree on it.
#pragma once

#include "cardiac_cpu.h"

namespace cardiac {

constexpr int kWidestVector = 16;
// Most vectors that the backprojector loads from one detector column for one vector of voxels.
constexpr int kWidestWindow = 6;
// Zero rows between the columns of a view: a window that misses the detector is moved there.
constexpr int kGuard = kWidestWindow * kWidestVector;
// Repeated pixels before a line that is resampled; twice as many may be read after it.
constexpr int kLineMargin = 2 * kWidestVector;

// Voxels that one call of the backprojector owns: they stay in the level-2 cache while the views pass.
constexpr int kTileSide = 32;
constexpr int kTileDepth = 64;
constexpr int64_t kTileFloats = int64_t{kTileSide} * kTileSide * kTileDepth;

// Rows of an image that make one part of a job.
constexpr int kBandRows = 64;

// Zeros on each side of a line that the footprints resample: a vector of the widest steps, and one step more.
constexpr int kFootprintMargin = (kWidestVector + 2) * CC_LARGEST_RATIO;

// Columns of voxels that they treat together.
constexpr int kFootprintGroup = 8;

static constexpr int spline_row_floats(const cc_spline& spline) {
    return 2 * (spline.columns + kWidestVector);
}

static constexpr int blocks(int count, int size) {
    return (count + size - 1) / size;
}

// An odd number of cache lines, so that neighbouring lines fall into different cache sets.
static constexpr int64_t odd_pitch(int floats) {
    return int64_t{blocks(floats, kWidestVector) | 1} * kWidestVector;
}

static constexpr int64_t footprint_line_pitch(const cc_footprint_job& job) {
    return odd_pitch((job.field.pitch > job.frame_pitch ? job.field.pitch : job.frame_pitch) + kFootprintMargin);
}

// Views are stored column by column, with a zero column on each side.
static constexpr int64_t view_pitch(const cc_frame_layout& layout) {
    return odd_pitch(layout.height + kGuard);
}

static constexpr int64_t view_origin(const cc_frame_layout& layout) {
    return kGuard + view_pitch(layout);
}

static constexpr int64_t view_floats(const cc_frame_layout& layout) {
    return kGuard + view_pitch(layout) * (layout.width + 3);
}

// The parts of the scratch memory that rectification uses, in floats from its start.
struct RectifyScratch {
    int along;  // binned pixels along p
    int across; // and along q
    int64_t line_pitch;
    int64_t strip_pitch;
    int64_t column_pitch;
    int64_t sums;
    int64_t lines;
    int64_t strip;
    int64_t columns;
    int64_t end;
};

static constexpr RectifyScratch rectify_scratch(const cc_frame_layout& layout) {
    RectifyScratch s{};
    const int columns = layout.columns / layout.bin_columns;
    const int rows = layout.rows / layout.bin_rows;
    s.along = layout.turned != 0 ? rows : columns;
    s.across = layout.turned != 0 ? columns : rows;
    s.line_pitch = odd_pitch(s.along + 3 * kLineMargin);
    s.strip_pitch = odd_pitch(layout.width > columns ? layout.width : columns);
    s.column_pitch = odd_pitch(s.across + 3 * kLineMargin);
    s.lines = s.sums + odd_pitch(layout.columns + (kWidestVector + 1) * layout.bin_columns);
    s.strip = s.lines + s.line_pitch * (layout.turned != 0 ? s.across + kWidestVector : 1);
    s.columns = s.strip + s.strip_pitch * kWidestVector;
    s.end = s.columns + s.column_pitch * (layout.width + kWidestVector);
    return s;
}

// Zeros round the images of CC_MATCH_POINTS: the reach of a filter, in whole vectors.
constexpr int kMatchMargin = blocks(CC_MATCH_TAPS - 1, kWidestVector) * kWidestVector;

// The parts of the scratch memory that one view of CC_MATCH_POINTS uses, in floats from its start.
struct MatchScratch {
    int64_t pitch;
    int64_t places; // four rows of points
    int64_t line;
    int64_t masses;
    int64_t model;
    int64_t target;
    int64_t end;
};

static constexpr MatchScratch match_scratch(const cc_match_job& job) {
    MatchScratch s{};
    s.pitch = odd_pitch(job.pitch + 2 * kMatchMargin);
    s.line = s.places + int64_t{4} * job.point_pitch;
    s.masses = s.line + s.pitch;
    s.model = s.masses + s.pitch * (job.height + 2 * kMatchMargin);
    s.target = s.model + s.pitch * job.height;
    s.end = s.target + s.pitch * job.height;
    return s;
}

} // namespace cardiac
