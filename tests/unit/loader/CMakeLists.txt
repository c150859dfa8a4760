aster_fdt_library(loader_test_fdt)
aster_mbedtls_library(loader_test_mbedtls lib/crypto/config.h ${ASTER_TRUSTED_MBEDTLS} asn1parse asn1write)
target_compile_options(loader_test_fdt PRIVATE -fsanitize=address)

foreach(topic manifest state tree)
  aster_unit_test(test_loader_${topic} test_${topic}.c support.c
    "${ASTER_ROOT}/rmm/loader/check_${topic}.c" "${ASTER_ROOT}/lib/service/tree.c"
    "${ASTER_ROOT}/lib/crypto/crypto.c")
  target_include_directories(test_loader_${topic} PRIVATE .)
  target_compile_definitions(test_loader_${topic} PRIVATE
    "FIXTURE=\"${ASTER_ROOT}/tests/fixtures/format1.svc\"")
  target_link_libraries(test_loader_${topic} PRIVATE loader_test_mbedtls loader_test_fdt)
endforeach()
