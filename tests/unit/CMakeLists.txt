find_library(CMOCKA cmocka REQUIRED)

# aster_unit_test(NAME SOURCE...): a cmocka program under the sanitizers.
function(aster_unit_test name)
  add_executable(${name} ${ARGN})
  if(NOT ASTER_COVERAGE) # their own branches would be counted
    target_compile_options(${name} PRIVATE -fsanitize=address,undefined -fno-sanitize-recover=all)
  endif()
  target_link_options(${name} PRIVATE -fsanitize=address,undefined)
  target_link_libraries(${name} PRIVATE "${CMOCKA}")
  add_test(NAME ${name} COMMAND ${name})
endfunction()

aster_add_folders()
