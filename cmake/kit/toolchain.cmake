# Aster's toolchain, which also tells find_package where the kit is.
include("${CMAKE_CURRENT_LIST_DIR}/cmake/toolchain.cmake")
set(Aster_DIR "${CMAKE_CURRENT_LIST_DIR}" CACHE PATH "Aster's service kit")
