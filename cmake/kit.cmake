# Gathers in ${ASTER_OUT}/kit all that it takes to build a service outside this tree. The folder
# names no other, so it can be installed as it is.

# aster_kit(LIBRARY...): the libraries become the kit's one archive.
function(aster_kit)
  set(kit "${ASTER_OUT}/kit")
  list(TRANSFORM ARGN REPLACE "(.+)" "$<TARGET_OBJECTS:\\1>" OUTPUT_VARIABLE objects)
  add_library(kit_archive STATIC ${objects})
  set_target_properties(kit_archive PROPERTIES OUTPUT_NAME sbs ARCHIVE_OUTPUT_DIRECTORY "${kit}"
    LINKER_LANGUAGE C)

  file(GLOB_RECURSE files CONFIGURE_DEPENDS RELATIVE "${ASTER_ROOT}"
    "${ASTER_ROOT}/include/aster/*" "${ASTER_ROOT}/lib/base/libc/*" "${ASTER_ROOT}/cmake/kit/*")
  list(APPEND files cmake/freestanding.cmake cmake/service.cmake linker/image.ld toolchain.cmake
    lib/crypto/config.h lib/sbs/crypto_config.h)
  foreach(file IN LISTS files)
    string(REGEX REPLACE "^toolchain" "cmake/toolchain" copy "${file}")
    string(REGEX REPLACE "^cmake/kit/" "" copy "${copy}")
    add_custom_command(OUTPUT "${kit}/${copy}" DEPENDS "${ASTER_ROOT}/${file}" VERBATIM
      COMMAND "${CMAKE_COMMAND}" -E copy "${ASTER_ROOT}/${file}" "${kit}/${copy}")
    list(APPEND copies "${kit}/${copy}")
  endforeach()

  add_custom_command(OUTPUT "${kit}/include/mbedtls/build_info.h" VERBATIM
    DEPENDS "${ASTER_MBEDTLS_DIR}/include/mbedtls/build_info.h"
    COMMAND "${CMAKE_COMMAND}" -E copy_directory "${ASTER_MBEDTLS_DIR}/include/mbedtls" "${kit}/include/mbedtls"
    COMMAND "${CMAKE_COMMAND}" -E copy_directory "${ASTER_MBEDTLS_DIR}/include/psa" "${kit}/include/psa")
  add_custom_target(kit ALL DEPENDS kit_archive ${copies} "${kit}/include/mbedtls/build_info.h")
endfunction()
