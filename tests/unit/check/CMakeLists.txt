aster_unit_test(test_check test_check.c)
