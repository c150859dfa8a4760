# With a device, a service maps a page of which only a part is declared, so the RMM can abort it.
aster_service(test-aborted INTERFACE ../kit/IUnruly.aidl SOURCES ../kit/unruly.c BLOCK)
