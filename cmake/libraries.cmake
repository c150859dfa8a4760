# libfdt and Mbed TLS, compiled from their source trees with our flags.

function(aster_fdt_library name)
  set(files fdt fdt_addresses fdt_check fdt_empty_tree fdt_ro fdt_rw fdt_strerror fdt_sw fdt_wip)
  list(TRANSFORM files REPLACE "(.+)" "${ASTER_DTC_DIR}/libfdt/\\1.c")
  add_library(${name} STATIC ${files})
  target_include_directories(${name} SYSTEM PUBLIC "${ASTER_DTC_DIR}/libfdt")
  target_compile_options(${name} PRIVATE -w ${ASTER_INTEGER_ONLY} "-ffile-prefix-map=${ASTER_DTC_DIR}=dtc")
endfunction()

# aster_mbedtls_library(NAME CONFIG MODULE...): CONFIG is a header, from the project's root.
# Only the hashes may use vector registers.
function(aster_mbedtls_library name config)
  list(TRANSFORM ARGN REPLACE "(.+)" "${ASTER_MBEDTLS_DIR}/library/\\1.c" OUTPUT_VARIABLE files)
  add_library(${name} STATIC ${files})
  target_include_directories(${name} SYSTEM PUBLIC "${ASTER_MBEDTLS_DIR}/include")
  target_compile_definitions(${name} PUBLIC "MBEDTLS_CONFIG_FILE=\"${config}\"")
  target_compile_options(${name} PRIVATE -w "-ffile-prefix-map=${ASTER_MBEDTLS_DIR}=mbedtls")
  if(CMAKE_CROSSCOMPILING)
    set(hashes ${files})
    list(FILTER hashes INCLUDE REGEX "/sha(256|512)\\.c$")
    list(FILTER files EXCLUDE REGEX "/sha(256|512)\\.c$")
    set(unrolled -fpeel-loops --param=max-completely-peeled-insns=5000)
    # Mbed TLS turns to getauxval, and so to lib/crypto/hwcap.c, when it believes it is on Linux.
    set_source_files_properties(${hashes} PROPERTIES
      COMPILE_OPTIONS "-march=armv8.5-a+crypto+sha3;${unrolled};-D__unix__;-D__linux__")
    # These inline the small steps around the rounds and spare some moves. SHA-256 loses by them.
    set_property(SOURCE "${ASTER_MBEDTLS_DIR}/library/sha512.c" APPEND PROPERTY
      COMPILE_OPTIONS --param=max-inline-insns-auto=120 -mtune=neoverse-n1)
    set_source_files_properties(${files} PROPERTIES COMPILE_OPTIONS "-mgeneral-regs-only;-U__ARM_NEON")
  endif()
endfunction()

set(ASTER_TRUSTED_MBEDTLS bignum bignum_core constant_time ecdsa ecp ecp_curves hkdf md
    platform_util sha256 sha512)
