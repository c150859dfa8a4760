aster_unit_test(test_audit test_audit.c "${ASTER_ROOT}/lib/check/audit.c" "${ASTER_ROOT}/lib/gpt/gpt.c")
