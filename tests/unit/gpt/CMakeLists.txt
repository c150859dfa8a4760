aster_unit_test(test_gpt test_gpt.c "${ASTER_ROOT}/lib/gpt/gpt.c" "${ASTER_ROOT}/lib/gpt/create.c")
