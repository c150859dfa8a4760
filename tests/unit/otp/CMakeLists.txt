aster_unit_test(test_enrolment test_enrolment.c "${ASTER_ROOT}/examples/otp/enrolment.c")
