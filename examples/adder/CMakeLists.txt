aster_service(adder INTERFACE IAdder.aidl SOURCES adder.c)
