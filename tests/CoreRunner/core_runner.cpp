// Runs one job of the SIMD core from standard input, so that the conformance tests reach other platforms' builds.
#include "cardiac_cpu.h"

#include <algorithm>
#include <array>
#include <cstdio>
#include <cstdlib>
#include <vector>

#if defined(_WIN32)
#include <fcntl.h>
#include <io.h>
#include <windows.h>
#else
#include <sys/mman.h>
#endif

namespace {

// Every array comes after its length in bytes.
template <class T> std::vector<T> read_array() {
    int32_t bytes = 0;
    if (std::fread(&bytes, sizeof bytes, 1, stdin) != 1 || bytes < 0) {
        std::exit(1);
    }
    std::vector<T> values(bytes / sizeof(T));
    if (std::fread(static_cast<void*>(values.data()), sizeof(T), values.size(), stdin) != values.size()) {
        std::exit(1);
    }
    return values;
}

template <class T> T read_one() {
    return read_array<T>().at(0);
}

float* allocate(int64_t floats) {
    return static_cast<float*>(cc_allocate(floats * int64_t{sizeof(float)}));
}

std::vector<float> backproject(cc_target target) {
    cc_backprojection job{};
    job.layout = read_one<cc_frame_layout>();
    const auto response = read_array<float>();
    const auto filters = read_array<cc_view_filter>();
    std::vector<float> tables(3 * response.size());
    cc_filter_tables(job.layout.fft_size, response.data(), tables.data());
    const int64_t view_floats = cc_view_floats(&job.layout);
    float* store = allocate(view_floats * static_cast<int64_t>(filters.size()));
    float* scratch =
        allocate(cc_filter_scratch_floats(&job.layout) + cc_backproject_scratch_floats(1, CC_MAX_RANKED_VIEWS));
    for (size_t slot = 0; slot < filters.size(); ++slot) {
        const auto frame = read_array<float>();
        auto warp = read_one<cc_spline>();
        const auto points = read_array<float>();
        warp.points = points.data();
        float* view = store + slot * view_floats;
        float* filtered = points.empty() ? view : allocate(view_floats);
        cc_filter(target, &job.layout, &filters[slot], tables.data(), frame.data(), scratch, filtered);
        if (!points.empty()) {
            cc_warp_view(target, &job.layout, &warp, filtered, scratch, view);
        }
    }
    job.block = read_one<cc_block>();
    const auto views = read_array<cc_view>();
    const auto gate = read_array<float>();
    const auto spans = read_array<cc_column_span>();
    job.bins = 1;
    job.dropped[0] = read_one<int32_t>();
    auto motion = read_one<cc_displacements>();
    const auto displacements = read_array<float>();
    motion.values = displacements.data();
    auto voxels = read_array<float>();
    job.store = store;
    job.views = views.data();
    job.gate = gate.data();
    job.spans = spans.data();
    job.voxels = voxels.data() + job.block.first_k * job.block.stride_k;
    job.view_count = static_cast<int32_t>(views.size());
    for (int tile = 0; tile < cc_backproject_tiles(&job.block); ++tile) {
        if (displacements.empty()) {
            cc_backproject(target, &job, tile, scratch);
        } else {
            cc_backproject_moving(target, &job, &motion, tile, scratch);
        }
    }
    return voxels;
}

std::vector<float> project(cc_target target) {
    const auto rays = read_one<cc_rays>();
    const auto voxels = read_array<float>();
    auto frame = read_array<float>();
    for (int row = 0; row < rays.rows; ++row) {
        cc_project(target, &rays, voxels.data(), row, frame.data());
    }
    return frame;
}

std::vector<float> gram(cc_target target) {
    const auto count = read_one<int32_t>();
    const auto vectors = read_array<float>();
    auto products = read_array<float>();
    for (int band = 0; band * CC_GRAM_BAND < count; ++band) {
        cc_gram(target, vectors.data(), count, static_cast<int32_t>(vectors.size()) / count, band, products.data());
    }
    return products;
}

void* allocate_at(void* address, size_t bytes) {
#if defined(_WIN32)
    return VirtualAlloc(address, bytes, MEM_COMMIT | MEM_RESERVE, PAGE_READWRITE);
#else
    return mmap(address, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
#endif
}

// A job holds addresses, so its arrays are placed where the caller says.
std::vector<float> run_job(cc_target target) {
    auto* const wanted = read_one<float*>();
    const auto kind = read_one<cc_operator>();
    const auto job = read_array<int32_t>();
    auto arrays = read_array<float>();
    if (allocate_at(wanted, arrays.size() * sizeof(float)) != wanted) {
        std::exit(1);
    }
    std::copy(arrays.begin(), arrays.end(), wanted);
    float* scratch = allocate(cc_job_scratch_floats(kind, job.data()) + 1);
    for (int part = 0; part < cc_job_parts(kind, job.data()); ++part) {
        cc_run(target, kind, job.data(), part, scratch);
    }
    return {wanted, wanted + arrays.size()};
}

} // namespace

int main() try {
#if defined(_WIN32)
    _setmode(_fileno(stdin), _O_BINARY);
    _setmode(_fileno(stdout), _O_BINARY);
#endif
    const auto target = read_one<cc_target>();
    if (cc_supports(target) == 0) {
        return 2;
    }
    const std::array operations{backproject, project, gram, run_job};
    const std::vector<float> result = operations.at(read_one<int32_t>())(target);
    return std::fwrite(result.data(), sizeof(float), result.size(), stdout) == result.size() ? 0 : 1;
} catch (...) {
    return 1;
}
