foreach(topic manifest state tree)
  aster_unit_test(test_loader_${topic} test_${topic}.c support.c
    "${ASTER_ROOT}/rmm/loader/check_${topic}.c" "${ASTER_ROOT}/lib/service/tree.c"
    "${ASTER_ROOT}/lib/crypto/crypto.c")
  target_include_directories(test_loader_${topic} PRIVATE "${ASTER_ROOT}/platform/sim")
  target_compile_definitions(test_loader_${topic} PRIVATE
    "FIXTURE=\"${ASTER_ROOT}/tests/fixtures/format1.svc\"")
  target_link_libraries(test_loader_${topic} PRIVATE sim_mbedtls sim_fdt)
endforeach()
