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
  if(sanitizers MATCHES address)
    target_link_options(${target} PUBLIC ${ASTER_ASAN_LINK_OPTIONS})
  endif()
  if(ASTER_LIBFUZZER AND NOT target STREQUAL sim_harness)
    # The depth of the stack varies with its alignment, so no run that counted it could be repeated.
    target_compile_options(${target} PRIVATE -fsanitize=fuzzer-no-link -fno-sanitize-coverage=stack-depth)
  endif()
endfunction()

# aster_not_counted(TARGET...): keeps what is not firmware fast when coverage is measured.
function(aster_not_counted)
  foreach(target IN LISTS ARGN)
    get_target_property(options ${target} COMPILE_OPTIONS)
    list(REMOVE_ITEM options --coverage -O0)
    set_target_properties(${target} PROPERTIES COMPILE_OPTIONS "${options}")
  endforeach()
endfunction()

aster_fdt_library(sim_fdt)
aster_checked(sim_fdt LIBRARY)
aster_mbedtls_library(sim_mbedtls lib/crypto/config.h ${ASTER_TRUSTED_MBEDTLS} asn1parse asn1write)
add_subdirectory("${ASTER_ROOT}/platform/sim" platform)

# Like the auditor, what feeds it is built for speed.
add_library(sim_watch STATIC watch.c)
target_link_libraries(sim_watch PUBLIC sim)

file(GLOB model CONFIGURE_DEPENDS model/*.c)
add_library(sim_harness STATIC ${model} build.c calls.c choices.c enter.c host.c pick.c program.c
  realm.c registers.c sessions.c smcs.c)
target_link_libraries(sim_harness PUBLIC sim_watch)
aster_checked(sim_harness)
aster_not_counted(sim sim_fdt sim_harness sim_mbedtls sim_watch)

function(aster_sim_program name)
  add_executable(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE sim_harness)
  aster_checked(${name})
endfunction()

aster_sim_program(sim_random random.c)
add_test(NAME sim_random COMMAND sim_random 200000 1)

find_package(Threads REQUIRED)
aster_sim_program(sim_race race.c)
target_link_libraries(sim_race PRIVATE Threads::Threads)
add_test(NAME sim_race COMMAND sim_race 40000 1)

foreach(topic boot model monitor)
  aster_sim_program(sim_${topic} test_${topic}.c)
  target_link_libraries(sim_${topic} PRIVATE "${CMOCKA}")
  add_test(NAME sim_${topic} COMMAND sim_${topic})
endforeach()
