aster_service(io-probe INTERFACE IProbe.aidl SOURCES probe.c BLOCK NET)

aster_host_image(io-host SOURCES host.c LIBRARIES rpc)
aster_stubs(io-host IProbe.aidl client)
