// How each job of cardiac_jobs.h is cut into parts, and how much scratch memory a part needs.
#include "layout.h"

using cardiac::blocks;

int32_t cc_job_parts(cc_operator kind, const void* job) {
    switch (kind) {
    case CC_WARP:
        return blocks(static_cast<const cc_warp_job*>(job)->height, cardiac::kBandRows);
    case CC_MORPH:
        return blocks(static_cast<const cc_morph_job*>(job)->height, cardiac::kBandRows);
    case CC_PROJECT_FOOTPRINTS: {
        const auto& footprints = *static_cast<const cc_footprint_job*>(job);
        return footprints.view_count * footprints.bands;
    }
    case CC_BACKPROJECT_FOOTPRINTS:
        return static_cast<const cc_footprint_job*>(job)->field.size_j;
    case CC_ASCEND_VARIATION:
    case CC_ADD_DIVERGENCE: {
        const cc_field& field = static_cast<const cc_variation_job*>(job)->field;
        return field.size_j * field.bins;
    }
    case CC_DEFORM:
    case CC_DEFORM_GRADIENT:
        return static_cast<const cc_deform_job*>(job)->field.size_j;
    case CC_DEFORM_TRANSPOSED: {
        const auto& deform = *static_cast<const cc_deform_job*>(job);
        return blocks(deform.field.size_j, deform.slab_rows);
    }
    case CC_DESCEND:
        return static_cast<int32_t>((static_cast<const cc_descent_job*>(job)->count + CC_DESCENT_PART - 1) /
                                    CC_DESCENT_PART);
    case CC_MATCH_POINTS:
        return static_cast<const cc_match_job*>(job)->view_count;
    case CC_TOTAL_SAMPLES:
        return 2;
    default:
        return 1;
    }
}

int64_t cc_job_scratch_floats(cc_operator kind, const void* job) {
    switch (kind) {
    case CC_WARP:
        return cardiac::spline_row_floats(static_cast<const cc_warp_job*>(job)->spline);
    case CC_MORPH: {
        const auto& morph = *static_cast<const cc_morph_job*>(job);
        return int64_t{cardiac::kBandRows + 2} * morph.pitch + 2 * static_cast<int64_t>(morph.radius);
    }
    case CC_DEFORM:
    case CC_DEFORM_TRANSPOSED:
    case CC_DEFORM_GRADIENT: {
        const auto& deform = *static_cast<const cc_deform_job*>(job);
        return 3 * int64_t{deform.knots[0]} * (2 * deform.field.pitch + deform.knots[2]) + cardiac::kWidestVector;
    }
    case CC_PROJECT_FOOTPRINTS:
    case CC_BACKPROJECT_FOOTPRINTS:
        return (cardiac::kFootprintGroup + 1) *
               cardiac::footprint_line_pitch(*static_cast<const cc_footprint_job*>(job));
    case CC_COMPARE:
    case CC_COMPARE_GRADIENT: {
        const auto& compare = *static_cast<const cc_compare_job*>(job);
        return 2 * (CC_MOMENTS + compare.bins * compare.bins) + cardiac::spline_row_floats(compare.spline) +
               compare.pitch;
    }
    case CC_MATCH_POINTS:
        return cardiac::match_scratch(*static_cast<const cc_match_job*>(job)).end;
    default:
        return 0;
    }
}
