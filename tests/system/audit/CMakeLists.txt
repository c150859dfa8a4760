aster_guest_image(audit-guest SOURCES guest.c sweep.c)
aster_host_image(audit-host SOURCES host.c sweep.c EMBED audit-guest)
