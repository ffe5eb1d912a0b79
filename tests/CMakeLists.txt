# Native programs that only the tests use. They are built on request and never shipped.
add_executable(core_runner EXCLUDE_FROM_ALL CoreRunner/core_runner.cpp)
target_link_libraries(core_runner PRIVATE cardiac_cpu)

add_custom_target(test_support DEPENDS core_runner)
if(WIN32)
  target_link_options(core_runner PRIVATE -static)
elseif(NOT CMAKE_CROSSCOMPILING)
  add_subdirectory(StandInDriver)
endif()
