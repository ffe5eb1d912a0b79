#include "operators.h"

namespace cardiac::CC_TARGET {
namespace {

void run(cc_operator kind, const void* job, int part, float* scratch) {
    switch (kind) {
    case CC_WARP:
        warp(*static_cast<const cc_warp_job*>(job), part, scratch);
        break;
    case CC_MORPH:
        morph(*static_cast<const cc_morph_job*>(job), part, scratch);
        break;
    case CC_COMPARE:
        compare(*static_cast<const cc_compare_job*>(job), scratch);
        break;
    case CC_COMPARE_GRADIENT:
        compare_gradient(*static_cast<const cc_compare_job*>(job), scratch);
        break;
    case CC_PROJECT_FOOTPRINTS:
        project_footprints(*static_cast<const cc_footprint_job*>(job), part, scratch);
        break;
    case CC_BACKPROJECT_FOOTPRINTS:
        backproject_footprints(*static_cast<const cc_footprint_job*>(job), part, scratch);
        break;
    case CC_ASCEND_VARIATION:
        ascend_variation(*static_cast<const cc_variation_job*>(job), part);
        break;
    case CC_ADD_DIVERGENCE:
        add_divergence(*static_cast<const cc_variation_job*>(job), part);
        break;
    case CC_DEFORM:
        deform(*static_cast<const cc_deform_job*>(job), part, scratch);
        break;
    case CC_DEFORM_TRANSPOSED:
        deform_transposed(*static_cast<const cc_deform_job*>(job), part, scratch);
        break;
    case CC_DEFORM_GRADIENT:
        deform_gradient(*static_cast<const cc_deform_job*>(job), part, scratch);
        break;
    case CC_DESCEND:
        descend(*static_cast<const cc_descent_job*>(job), part);
        break;
    case CC_MATCH_POINTS:
        match_points(*static_cast<const cc_match_job*>(job), part, scratch);
        break;
    case CC_TOTAL_SAMPLES:
        total_samples(*static_cast<const cc_match_job*>(job), part);
        break;
    }
}

} // namespace

const Operators kOperators{rectify, filter_rows, backproject, backproject_moving, project, gram, run, multiply_add};

} // namespace cardiac::CC_TARGET
