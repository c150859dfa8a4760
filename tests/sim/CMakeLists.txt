set(ASTER_SANITIZERS address,undefined CACHE STRING "For the simulator and the fuzz targets")
option(ASTER_LIBFUZZER "Link the fuzz targets with libFuzzer, which needs clang" OFF)

# aster_checked(TARGET [LIBRARY]): builds it under the sanitizers, and for libFuzzer if that is on.
# A LIBRARY is a third party's, whose undefined behaviour is not ours to judge.
function(aster_checked target)
  set(sanitizers "${ASTER_SANITIZERS}")
  if(ARGN)
    string(REPLACE ",undefined" "" sanitizers "${sanitizers}")
  endif()
  if(sanitizers)
    target_compile_options(${target} PRIVATE -fsanitize=${sanitizers} -fno-sanitize-recover=all)
    target_link_options(${target} PUBLIC -fsanitize=${ASTER_SANITIZERS})
  endif()
  if(ASTER_LIBFUZZER AND NOT target MATCHES mbedtls)
    target_compile_options(${target} PRIVATE -fsanitize=fuzzer-no-link)
  endif()
endfunction()

aster_fdt_library(sim_fdt)
aster_checked(sim_fdt LIBRARY)
aster_mbedtls_library(sim_mbedtls lib/crypto/config.h ${ASTER_TRUSTED_MBEDTLS} asn1parse asn1write)
