// The few calls of Microsoft MPI's binary interface that MPI.NET makes for us, on Open MPI.
// Open MPI is loaded when the first is made, so neither the build nor a run on one machine needs it.
#include "cardiac_export.h"

#include <climits>
#include <cstddef>
#include <cstdint>
#include <dlfcn.h>

namespace {

// Microsoft MPI's constants, and those of Open MPI that differ.
constexpr int kSelf = 0x44000001;
constexpr int kAnySource = -2;
constexpr int kOpenAnySource = -1;
constexpr int kNoProcess = -1;
constexpr int kOpenNoProcess = -2;
constexpr intptr_t kIgnoredStatus = 1;
constexpr int kUndefined = -32766;
constexpr int kSuccess = 0;
constexpr int kBadCount = 2;
constexpr int kBadType = 3;
constexpr int kOtherError = 15;

struct Status {
    int bytes;
    int cancelled;
    int source;
    int tag;
    int error;
};

// The standard makes only these three fields public. The rest is Open MPI's, and is read through its functions.
struct alignas(std::max_align_t) OpenStatus {
    int source;
    int tag;
    int error;
    unsigned char hidden[116];
};

// Open MPI's plug-ins look for its symbols globally.
void* symbol(const char* name) {
    static void* const library = dlopen("libmpi.so.40", RTLD_NOW | RTLD_GLOBAL);
    return library == nullptr ? nullptr : dlsym(library, name);
}

template <class... Arguments> int call(const char* name, Arguments... arguments) {
    void* const function = symbol(name);
    return function == nullptr ? kOtherError : reinterpret_cast<int (*)(Arguments...)>(function)(arguments...);
}

// Only the predefined communicators are used.
void* communicator(int handle) {
    return symbol(handle == kSelf ? "ompi_mpi_comm_self" : "ompi_mpi_comm_world");
}

// A predefined type's handle holds its size. All ranks run the same program, so values travel as bytes.
int size_of(int type) {
    return (type >> 24) == 0x4c ? (type >> 8) & 0xff : 0;
}

int check_run(int count, int type) {
    if (size_of(type) == 0) {
        return kBadType;
    }
    return count < 0 || count > INT_MAX / size_of(type) ? kBadCount : kSuccess;
}

// The two libraries have each other's values for "any source" and "no process", so this translates both ways.
int other_rank(int rank) {
    static_assert(kAnySource == kOpenNoProcess && kNoProcess == kOpenAnySource);
    if (rank == kAnySource) {
        return kOpenAnySource;
    }
    return rank == kNoProcess ? kOpenNoProcess : rank;
}

// A call that completes one message leaves the error field alone (MPI 3.1, 3.2.5).
int translate(OpenStatus& open, Status* status) {
    if (reinterpret_cast<intptr_t>(status) == kIgnoredStatus) {
        return kSuccess;
    }
    status->source = other_rank(open.source);
    status->tag = open.tag;
    const int result = call("PMPI_Get_count", &open, symbol("ompi_mpi_byte"), &status->bytes);
    return result != kSuccess ? result : call("PMPI_Test_cancelled", &open, &status->cancelled);
}

} // namespace

// NOLINTBEGIN(readability-identifier-naming): the names are MPI's.
extern "C" {

CC_EXPORT int MPI_Init_thread(int* count, char*** arguments, int required, int* provided) {
    return call("PMPI_Init_thread", count, arguments, required, provided);
}

// Both libraries number the levels alike. The one provided may be lower than the one required.
CC_EXPORT int MPI_Query_thread(int* provided) {
    return call("PMPI_Query_thread", provided);
}

CC_EXPORT int MPI_Initialized(int* flag) {
    return call("PMPI_Initialized", flag);
}

CC_EXPORT int MPI_Finalized(int* flag) {
    return call("PMPI_Finalized", flag);
}

CC_EXPORT int MPI_Finalize() {
    return call("PMPI_Finalize");
}

CC_EXPORT int MPI_Comm_rank(int handle, int* rank) {
    return call("PMPI_Comm_rank", communicator(handle), rank);
}

CC_EXPORT int MPI_Comm_size(int handle, int* size) {
    return call("PMPI_Comm_size", communicator(handle), size);
}

CC_EXPORT int MPI_Comm_test_inter(int handle, int* flag) {
    return call("PMPI_Comm_test_inter", communicator(handle), flag);
}

// No communicator of ours has a topology.
CC_EXPORT int MPI_Topo_test(int /*handle*/, int* kind) {
    *kind = kUndefined;
    return kSuccess;
}

// MPI.NET asks only for errors to be returned.
CC_EXPORT int MPI_Errhandler_set(int handle, int /*handler*/) {
    return call("PMPI_Comm_set_errhandler", communicator(handle), symbol("ompi_mpi_errors_return"));
}

CC_EXPORT int MPI_Type_extent(int type, intptr_t* extent) {
    *extent = size_of(type);
    return *extent == 0 ? kBadType : kSuccess;
}

// A run of values is as good as a predefined type of its size.
CC_EXPORT int MPI_Type_contiguous(int count, int type, int* run) {
    const int size = count * size_of(type);
    *run = 0x4c000000 | size << 8;
    return size > 0 && size <= 0xff ? kSuccess : kBadType;
}

CC_EXPORT int MPI_Type_commit(int* type) {
    return size_of(*type) == 0 ? kBadType : kSuccess;
}

CC_EXPORT int MPI_Send(const void* values, int count, int type, int to, int tag, int handle) {
    if (const int error = check_run(count, type); error != kSuccess) {
        return error;
    }
    return call("PMPI_Send", values, count * size_of(type), symbol("ompi_mpi_byte"), other_rank(to), tag,
                communicator(handle));
}

CC_EXPORT int MPI_Recv(void* values, int count, int type, int from, int tag, int handle, Status* status) {
    if (const int error = check_run(count, type); error != kSuccess) {
        return error;
    }
    OpenStatus open{};
    const int result = call("PMPI_Recv", values, count * size_of(type), symbol("ompi_mpi_byte"), other_rank(from), tag,
                            communicator(handle), &open);
    return result != kSuccess ? result : translate(open, status);
}

CC_EXPORT int MPI_Iprobe(int from, int tag, int handle, int* flag, Status* status) {
    OpenStatus open{};
    const int result = call("PMPI_Iprobe", other_rank(from), tag, communicator(handle), flag, &open);
    // Without a message the status is undefined.
    return result != kSuccess || *flag == 0 ? result : translate(open, status);
}

CC_EXPORT int MPI_Get_count(const Status* status, int type, int* count) {
    if (size_of(type) == 0) {
        return kBadType;
    }
    *count = status->bytes >= 0 && status->bytes % size_of(type) == 0 ? status->bytes / size_of(type) : kUndefined;
    return kSuccess;
}

CC_EXPORT int MPI_Test_cancelled(const Status* status, int* flag) {
    *flag = status->cancelled;
    return kSuccess;
}
}
// NOLINTEND(readability-identifier-naming)
