include("${ASTER_ROOT}/cmake/service.cmake")

# aster_fuzz_target(NAME SOURCE...): fuzz_NAME. Without libFuzzer it replays its seeds and the
# inputs in regressions/NAME, as a test.
function(aster_fuzz_target name)
  list(TRANSFORM ARGN PREPEND "${ASTER_ROOT}/")
  add_executable(fuzz_${name} ${name}.c fuzz.c ${ARGN})
  aster_checked(fuzz_${name})
  if(ASTER_LIBFUZZER)
    target_link_options(fuzz_${name} PRIVATE -fsanitize=fuzzer)
  else()
    file(GLOB regressions CONFIGURE_DEPENDS regressions/${name}/*)
    target_sources(fuzz_${name} PRIVATE replay.c)
    add_test(NAME fuzz_${name} COMMAND fuzz_${name} ${regressions})
  endif()
endfunction()

foreach(name rmi monitor)
  aster_fuzz_target(${name})
  target_link_libraries(fuzz_${name} PRIVATE sim_harness)
endforeach()

foreach(name service tree)
  aster_fuzz_target(${name} rmm/loader/check_manifest.c rmm/loader/check_state.c
    rmm/loader/check_tree.c lib/service/tree.c lib/crypto/crypto.c tests/unit/loader/support.c)
  target_include_directories(fuzz_${name} PRIVATE "${ASTER_ROOT}/platform/sim")
  target_compile_definitions(fuzz_${name} PRIVATE
    "FIXTURE=\"${ASTER_ROOT}/tests/fixtures/format1.svc\"")
  target_link_libraries(fuzz_${name} PRIVATE sim_mbedtls sim_fdt)
endforeach()

aster_fuzz_target(rpc lib/rpc/client.c lib/rpc/parcel.c lib/rpc/server.c tests/unit/rpc/every_type.c)
aster_stubs(fuzz_rpc ../unit/rpc/IEveryType.aidl service client)

set(files block device model model_block model_net model_queue net queue)
list(TRANSFORM files REPLACE "(.+)" "lib/virtio/\\1.c")
aster_fuzz_target(virtio ${files} tests/unit/io/fake_device.c)

set(files aead messages storage store_blob store_root)
list(TRANSFORM files REPLACE "(.+)" "lib/sbs/io/\\1.c")
aster_fuzz_target(storage ${files} tests/unit/io/fake_disk.c tests/unit/io/fake_runtime.c)
target_link_libraries(fuzz_storage PRIVATE io_mbedtls)
