find_library(CMOCKA cmocka REQUIRED)

# aster_unit_program(NAME SOURCE...): a program under the sanitizers.
function(aster_unit_program name)
  add_executable(${name} ${ARGN})
  if(NOT ASTER_COVERAGE) # their own branches would be counted
    target_compile_options(${name} PRIVATE -fsanitize=address,undefined -fno-sanitize-recover=all)
  endif()
  target_link_options(${name} PRIVATE -fsanitize=address,undefined ${ASTER_ASAN_LINK_OPTIONS})
endfunction()

# aster_unit_test(NAME SOURCE...): one that uses cmocka, and is a test.
function(aster_unit_test name)
  aster_unit_program(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE "${CMOCKA}")
  add_test(NAME ${name} COMMAND ${name})
endfunction()

aster_add_folders()
