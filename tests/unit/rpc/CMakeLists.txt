include("${ASTER_ROOT}/cmake/service.cmake")

set(rpc "${ASTER_ROOT}/lib/rpc")
aster_unit_test(test_parcel test_parcel.c "${rpc}/parcel.c")
aster_unit_test(test_rpc test_rpc.c every_type.c "${rpc}/client.c" "${rpc}/parcel.c" "${rpc}/server.c")
aster_stubs(test_rpc IEveryType.aidl service client)
