include(SimdTargets)

add_library(cardiac_cpu SHARED cpu/abi.cpp cpu/jobs.cpp cpu/memory.cpp)
target_include_directories(cardiac_cpu PUBLIC include)
target_link_options(cardiac_cpu PRIVATE -Wl,--as-needed)
add_simd_targets(cardiac_cpu cpu/backproject.cpp cpu/backproject_moving.cpp cpu/compare.cpp cpu/deform.cpp
  cpu/filter_rows.cpp cpu/footprints.cpp cpu/gram.cpp cpu/match.cpp cpu/morph.cpp cpu/operators.cpp cpu/peak.cpp
  cpu/project.cpp cpu/rectify.cpp cpu/variation.cpp cpu/warp.cpp)

if(WIN32)
  # One file that needs no compiler's runtime, under the name that .NET looks for.
  set_target_properties(cardiac_cpu PROPERTIES PREFIX "")
  target_link_options(cardiac_cpu PRIVATE -static)
else()
  add_library(cardiac_mpi SHARED mpi/bridge.cpp)
  target_include_directories(cardiac_mpi PRIVATE include)
  target_link_libraries(cardiac_mpi PRIVATE ${CMAKE_DL_LIBS} -Wl,--as-needed)
endif()

# DICOM has a library of its own, so that everything else works where DCMTK is not installed.
if(NOT CMAKE_CROSSCOMPILING)
  find_path(DCMTK_HEADERS dcmtk/dcmdata/dcfilefo.h)
  find_path(OPENJPEG_HEADERS openjpeg.h PATH_SUFFIXES openjpeg-2.5 openjpeg-2.4)
endif()
if(DCMTK_HEADERS AND OPENJPEG_HEADERS)
  add_library(cardiac_dicom SHARED dicom/bridge.cpp dicom/jpeg2000.cpp)
  target_include_directories(cardiac_dicom PRIVATE include)
  target_include_directories(cardiac_dicom SYSTEM PRIVATE ${DCMTK_HEADERS} ${OPENJPEG_HEADERS})
  target_link_libraries(cardiac_dicom PRIVATE dcmjpeg dcmjpls dcmdata oflog ofstd openjp2)
  if(WIN32)
    set_target_properties(cardiac_dicom PROPERTIES PREFIX "")
  endif()
endif()
