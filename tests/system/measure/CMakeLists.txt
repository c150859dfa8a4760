aster_guest_image(measure-guest SOURCES guest.c LIBRARIES crypto)
aster_host_image(measure-host SOURCES host.c EMBED measure-guest)
