// Device and pinned memory, and copies between them.
#include "state.h"

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <sys/mman.h>

namespace stand_in {
namespace {

constexpr int64_t kArenaBytes = int64_t{1} << 36;
constexpr size_t kAlignment = 512;
// Bytes of ones are floats that are not numbers, which no arithmetic hides.
constexpr int kGarbage = 0xFF;

int open_count = 0;

void protect(int access) {
    for (const Context& context : state().contexts) {
        if (context.arena_top > 0) {
            mprotect(context.arena, context.arena_top, access);
        }
    }
}

char* address_of(uint64_t device) {
    return reinterpret_cast<char*>(device); // NOLINT(performance-no-int-to-ptr): the API passes addresses as integers
}

bool is_pinned(const void* address, size_t bytes) {
    const auto* start = static_cast<const char*>(address);
    auto found = state().pinned.upper_bound(start);
    return found != state().pinned.begin() && start + bytes <= std::prev(found)->first + std::prev(found)->second.bytes;
}

// Memory can be freed between the call and the time that the work runs, so both check.
std::function<char*()> checked(uint64_t device, size_t bytes) {
    const Context* context = &current();
    require(is_allocated(*context, address_of(device), bytes), kInvalidValue,
            "the range is not in one allocation of this context");
    return [=] {
        require(is_allocated(*context, address_of(device), bytes), kIllegalAddress,
                "memory was freed while work on it was queued");
        return address_of(device);
    };
}

// Pinned memory is read when the copy runs, and ordinary memory during the call.
std::function<const char*()> host_source(const void* host, size_t bytes) {
    const auto* start = static_cast<const char*>(host);
    if (is_pinned(host, bytes)) {
        return [=] {
            require(is_pinned(start, bytes), kIllegalAddress,
                    "pinned memory was freed while a copy from it was queued");
            return start;
        };
    }
    return [copy = std::make_shared<std::vector<char>>(start, start + bytes)] { return copy->data(); };
}

} // namespace

DeviceAccess::DeviceAccess() {
    if (open_count++ == 0) {
        protect(PROT_READ | PROT_WRITE);
    }
}

DeviceAccess::~DeviceAccess() {
    if (--open_count == 0) {
        protect(PROT_NONE);
    }
}

bool is_allocated(const Context& context, const void* address, size_t bytes) {
    const auto* start = static_cast<const char*>(address);
    auto found = context.allocations.upper_bound(start);
    return found != context.allocations.begin() && start + bytes <= std::prev(found)->first + std::prev(found)->second;
}

void* allocate(Context& context, size_t bytes) {
    require(bytes > 0, kInvalidValue, "an allocation has at least one byte");
    require(context.bytes_in_use + static_cast<int64_t>(bytes) <= setting("memory", int64_t{1} << 30), kOutOfMemory,
            "out of memory");
    if (context.arena == nullptr) {
        context.arena = static_cast<char*>(
            mmap(nullptr, kArenaBytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0));
    }
    // After the last live allocation, with a gap that belongs to none.
    const auto last = context.allocations.rbegin();
    const size_t end = context.allocations.empty() ? 0 : last->first + last->second - context.arena;
    char* start = context.arena + (end / kAlignment + 2) * kAlignment;
    context.arena_top = std::max<int64_t>(context.arena_top, start + bytes - context.arena);
    context.allocations[start] = bytes;
    context.bytes_in_use += static_cast<int64_t>(bytes);
    const DeviceAccess access;
    return std::memset(start, kGarbage, bytes);
}

} // namespace stand_in

using namespace stand_in;

STAND_IN_EXPORT Result cuMemGetInfo_v2(size_t* free, size_t* total) {
    return enter(__func__, [&] {
        *total = setting("memory", int64_t{1} << 30);
        *free = *total - current().bytes_in_use;
    });
}

STAND_IN_EXPORT Result cuMemAlloc_v2(void** memory, size_t bytes) {
    return enter(__func__, [&] { *memory = allocate(current(), bytes); });
}

STAND_IN_EXPORT Result cuMemFree_v2(uint64_t memory) {
    return enter(__func__, [&] {
        require(!context_stack().empty(), kInvalidContext, "no context is current");
        Context& context = *context_stack().back();
        require(context.allocations.contains(address_of(memory)), kInvalidValue, "this context has no such allocation");
        context.bytes_in_use -= static_cast<int64_t>(context.allocations[address_of(memory)]);
        context.allocations.erase(address_of(memory));
    });
}

STAND_IN_EXPORT Result cuMemHostAlloc(void** memory, size_t bytes, unsigned flags) {
    return enter(__func__, [&] {
        require(flags == 1 && bytes > 0, kInvalidValue, "pinned memory must be portable and not empty");
        Context& context = current();
        *memory = std::malloc(bytes);
        require(*memory != nullptr, kOutOfMemory, "out of host memory");
        state().pinned[static_cast<char*>(std::memset(*memory, kGarbage, bytes))] = {bytes, &context};
    });
}

STAND_IN_EXPORT Result cuMemFreeHost(char* memory) {
    return enter(__func__, [&] {
        require(state().pinned.erase(memory) == 1, kInvalidValue, "this is not pinned memory");
        std::free(memory);
    });
}

STAND_IN_EXPORT Result cuMemsetD32Async(uint64_t to, unsigned value, size_t words, uint64_t stream) {
    return enter(__func__, [&] {
        enqueue(stream, [=, target = checked(to, 4 * words)] {
            std::fill_n(reinterpret_cast<unsigned*>(target()), words, value);
        });
    });
}

STAND_IN_EXPORT Result cuMemcpyHtoDAsync_v2(uint64_t to, const void* from, size_t bytes, uint64_t stream) {
    return enter(__func__, [&] {
        count(is_pinned(from, bytes) ? "pinned_upload_bytes" : "pageable_upload_bytes", static_cast<int64_t>(bytes));
        enqueue(stream, [=, target = checked(to, bytes), source = host_source(from, bytes)] {
            std::memcpy(target(), source(), bytes);
        });
    });
}

STAND_IN_EXPORT Result cuMemcpyDtoHAsync_v2(void* to, uint64_t from, size_t bytes, uint64_t stream) {
    return enter(__func__, [&] {
        const bool pinned = is_pinned(to, bytes);
        count("download_bytes", static_cast<int64_t>(bytes));
        enqueue(stream, [=, source = checked(from, bytes)] {
            require(!pinned || is_pinned(to, bytes), kIllegalAddress,
                    "pinned memory was freed while a copy to it was queued");
            std::memcpy(to, source(), bytes);
        });
        // A copy to ordinary memory returns only when it is done.
        if (!pinned) {
            run_until(*find<Stream>(stream), find<Stream>(stream)->queued);
        }
    });
}

STAND_IN_EXPORT Result cuMemcpy3DAsync_v2(const Copy3D* request, uint64_t stream) {
    return enter(__func__, [&] {
        const Copy3D copy = *request;
        require(copy.to.type == kArrayMemory && (copy.from.type == kHostMemory || copy.from.type == kDeviceMemory),
                kInvalidValue, "the stand-in copies only into arrays");
        require(copy.from.reserved == nullptr && copy.to.reserved == nullptr && copy.from.level + copy.to.level == 0 &&
                    copy.from.x_bytes + copy.from.y + copy.from.z + copy.to.x_bytes + copy.to.y == 0,
                kInvalidValue, "reserved fields, levels and offsets within a slice must be 0");
        const auto handle = reinterpret_cast<uint64_t>(copy.to.array);
        const ArrayShape shape = find<Array>(handle)->shape;
        require(copy.width_bytes <= 4 * shape.width && copy.height <= shape.height &&
                    copy.to.z + copy.depth <= shape.depth && copy.from.pitch >= copy.width_bytes &&
                    copy.from.height >= copy.height,
                kInvalidValue, "the copy does not fit the array or its source");
        const size_t bytes = copy.from.pitch * copy.from.height * copy.depth;
        const std::function<const char*()> source =
            copy.from.type == kHostMemory ? host_source(copy.from.host, bytes) : checked(copy.from.device, bytes);
        enqueue(stream, [=] {
            float* texels = find<Array>(handle, true)->texels.data();
            for (size_t row = 0; row < copy.height * copy.depth; ++row) {
                const size_t z = row / copy.height;
                const size_t y = row % copy.height;
                std::memcpy(texels + ((copy.to.z + z) * shape.height + y) * shape.width,
                            source() + (z * copy.from.height + y) * copy.from.pitch, copy.width_bytes);
            }
        });
    });
}
