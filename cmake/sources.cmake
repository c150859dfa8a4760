# Finds the two third-party source trees. On Debian, `tools/aster build` passes Debian's source
# packages. A tree that is not given is downloaded from upstream, and must have the pinned hash.
set(ASTER_MBEDTLS_DIR "" CACHE PATH "Mbed TLS 3.6 source tree")
set(ASTER_DTC_DIR "" CACHE PATH "dtc 1.7 source tree, for libfdt")
set(ASTER_MBEDTLS_URL
  https://github.com/Mbed-TLS/mbedtls/releases/download/mbedtls-3.6.6/mbedtls-3.6.6.tar.bz2
  CACHE STRING "Where to download Mbed TLS 3.6.6")
set(ASTER_DTC_URL https://www.kernel.org/pub/software/utils/dtc/dtc-1.7.2.tar.xz
  CACHE STRING "Where to download dtc 1.7.2")

# Sets ASTER_<NAME>_DIR. RELEASE is the tarball's top folder; WITNESS is a file within it.
function(aster_source_tree name release sha256 witness)
  set(tree "${ASTER_${name}_DIR}")
  if(NOT tree)
    set(downloads "${ASTER_OUT}/downloads")
    set(tree "${downloads}/${release}")
    if(NOT EXISTS "${tree}.unpacked")
      message(STATUS "Downloading ${ASTER_${name}_URL}")
      file(DOWNLOAD "${ASTER_${name}_URL}" "${tree}.tar" TLS_VERIFY ON INACTIVITY_TIMEOUT 60
        STATUS status)
      list(POP_FRONT status code reason)
      if(NOT code EQUAL 0)
        message(FATAL_ERROR "Cannot download ${release} (${reason}): set ASTER_${name}_DIR")
      endif()
      file(SHA256 "${tree}.tar" found)
      if(NOT found STREQUAL sha256)
        message(FATAL_ERROR "${ASTER_${name}_URL} does not have the pinned SHA-256 ${sha256}")
      endif()
      file(ARCHIVE_EXTRACT INPUT "${tree}.tar" DESTINATION "${downloads}")
      file(REMOVE "${tree}.tar")
      file(TOUCH "${tree}.unpacked")
    endif()
  endif()
  if(NOT EXISTS "${tree}/${witness}")
    message(FATAL_ERROR "ASTER_${name}_DIR is ${tree}, which has no ${witness}")
  endif()
  set(ASTER_${name}_DIR "${tree}" PARENT_SCOPE)
endfunction()

aster_source_tree(MBEDTLS mbedtls-3.6.6
  8fb65fae8dcae5840f793c0a334860a411f884cc537ea290ce1c52bb64ca007a library/ecdsa.c)
aster_source_tree(DTC dtc-1.7.2
  92d8ca769805ae1f176204230438fe52808f4e1c7944053c9eec0e649b237539 libfdt/fdt.c)
