# One project, configured twice. The native configuration builds the tests that run on this
# machine, and runs the cross configuration in firmware/ for all that runs on QEMU.
cmake_minimum_required(VERSION 3.25)
project(aster VERSION 0.1.0 LANGUAGES C)

set(CMAKE_C_STANDARD 11)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(ASTER_ROOT "${PROJECT_SOURCE_DIR}")
set(ASTER_OUT "${PROJECT_BINARY_DIR}" CACHE PATH "Where the finished images go")
set(ASTER_PYTHON /usr/bin/python3 CACHE FILEPATH "A Python that has cryptography and cbor2")

include(cmake/folders.cmake)
include(cmake/sources.cmake)
include(cmake/libraries.cmake)
add_compile_options(-Wall -Wextra -Werror -g -O2)
include_directories("${ASTER_ROOT}" "${ASTER_ROOT}/include")

if(CMAKE_CROSSCOMPILING)
  include(cmake/freestanding.cmake)
  include(cmake/firmware.cmake)
  set(parts lib rmm/loader rmm monitor examples tests/system tests/bench)
else()
  include(ExternalProject)
  ExternalProject_Add(firmware
    SOURCE_DIR "${ASTER_ROOT}"
    BINARY_DIR "${PROJECT_BINARY_DIR}/firmware"
    PREFIX "${PROJECT_BINARY_DIR}/CMakeFiles/firmware"
    CMAKE_ARGS "--toolchain=${ASTER_ROOT}/toolchain.cmake" "-DASTER_OUT=${ASTER_OUT}"
               "-DASTER_PYTHON=${ASTER_PYTHON}" "-DCROSS_COMPILE=${CROSS_COMPILE}"
               "-DASTER_MBEDTLS_DIR=${ASTER_MBEDTLS_DIR}" "-DASTER_DTC_DIR=${ASTER_DTC_DIR}"
    BUILD_ALWAYS ON
    USES_TERMINAL_BUILD ON
    INSTALL_COMMAND "")
  enable_testing()
  option(ASTER_COVERAGE "Count the branches that the native tests take" OFF)
  if(ASTER_COVERAGE)
    add_compile_options(--coverage -O0 -fprofile-update=atomic)
    add_link_options(--coverage)
  endif()
  # Older AddressSanitizers put their heap where a kernel with vm.mmap_rnd_bits=32 may load a PIE.
  if(CMAKE_C_COMPILER_ID STREQUAL GNU AND CMAKE_C_COMPILER_VERSION VERSION_LESS 14)
    set(ASTER_ASAN_LINK_OPTIONS -no-pie)
  endif()
  set(parts tests/unit tests/sim tests/fuzz)
endif()

foreach(part IN LISTS parts)
  add_subdirectory(${part})
endforeach()

include(cmake/install.cmake)
