aster_service(test-every-type INTERFACE ../../unit/rpc/IEveryType.aidl SOURCES ../../unit/rpc/every_type.c)
aster_service(test-unruly INTERFACE IUnruly.aidl SOURCES unruly.c VERSION 2 WINDOW 256K)
