// The few calls of Microsoft MPI's binary interface that MPI.NET makes for us, on Open MPI.
// Open MPI is loaded when the first is made, so neither the build nor a run on one machine needs it.
#include "cardiac_export.h"

#include <cstddef>
#include <cstdint>
#include <dlfcn.h>

namespace {

// Microsoft MPI's constants, and those of Open MPI that differ.
constexpr int kSelf = 0x44000001;
constexpr int kAnySource = -2;
constexpr int kOpenAnySource = -1;
constexpr int kUndefined = -32766;
constexpr int kSuccess = 0;
constexpr int kBadType = 3;

struct Status {
    int bytes;
    int cancelled;
    int source;
    int tag;
    int error;
};

struct OpenStatus {
    int source;
    int tag;
    int error;
    int cancelled;
    size_t bytes;
};

// Open MPI's plug-ins look for its symbols globally.
void* symbol(const char* name) {
    static void* const library = dlopen("libmpi.so.40", RTLD_NOW | RTLD_GLOBAL);
    return dlsym(library, name);
}

template <class... Arguments> int call(const char* name, Arguments... arguments) {
    return reinterpret_cast<int (*)(Arguments...)>(symbol(name))(arguments...);
}

// Only the predefined communicators are used.
void* communicator(int handle) {
    return symbol(handle == kSelf ? "ompi_mpi_comm_self" : "ompi_mpi_comm_world");
}

// A predefined type's handle holds its size. All ranks run the same program, so values travel as bytes.
int size_of(int type) {
    return (type >> 24) == 0x4c ? (type >> 8) & 0xff : 0;
}

int source_of(int rank) {
    return rank == kAnySource ? kOpenAnySource : rank;
}

Status translated(const OpenStatus& status) {
    return {static_cast<int>(status.bytes), status.cancelled, status.source, status.tag, kSuccess};
}

} // namespace

// NOLINTBEGIN(readability-identifier-naming): the names are MPI's.
extern "C" {

CC_EXPORT int MPI_Init_thread(int* count, char*** arguments, int required, int* provided) {
    return call("PMPI_Init_thread", count, arguments, required, provided);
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
    if (size_of(type) == 0) {
        return kBadType;
    }
    return call("PMPI_Send", values, count * size_of(type), symbol("ompi_mpi_byte"), to, tag, communicator(handle));
}

CC_EXPORT int MPI_Recv(void* values, int count, int type, int from, int tag, int handle, Status* status) {
    if (size_of(type) == 0) {
        return kBadType;
    }
    OpenStatus open{};
    const int result = call("PMPI_Recv", values, count * size_of(type), symbol("ompi_mpi_byte"), source_of(from), tag,
                            communicator(handle), &open);
    *status = translated(open);
    return result;
}

CC_EXPORT int MPI_Iprobe(int from, int tag, int handle, int* flag, Status* status) {
    OpenStatus open{};
    const int result = call("PMPI_Iprobe", source_of(from), tag, communicator(handle), flag, &open);
    *status = translated(open);
    return result;
}

CC_EXPORT int MPI_Get_count(const Status* status, int type, int* count) {
    if (size_of(type) == 0) {
        return kBadType;
    }
    *count = status->bytes / size_of(type);
    return kSuccess;
}

CC_EXPORT int MPI_Test_cancelled(const Status* status, int* flag) {
    *flag = status->cancelled;
    return kSuccess;
}
}
// NOLINTEND(readability-identifier-naming)
