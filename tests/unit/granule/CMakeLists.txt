aster_unit_test(test_granule test_granule.c "${ASTER_ROOT}/rmm/granule.c")
target_include_directories(test_granule PRIVATE "${ASTER_ROOT}/platform/sim")
target_compile_definitions(test_granule PRIVATE ASTER_DEBUG)
