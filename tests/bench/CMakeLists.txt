include("${ASTER_ROOT}/cmake/service.cmake")

aster_guest_image(bench-guest SOURCES guest.c sample.c)
aster_service(bench-echo INTERFACE IEcho.aidl SOURCES echo.c sample.c DEBUG)
aster_host_image(bench SOURCES realms.c main.c sample.c sandbox.c scale.c EMBED bench-guest)
aster_stubs(bench IEcho.aidl client)
