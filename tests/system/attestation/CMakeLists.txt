aster_guest_image(attestation-guest SOURCES guest.c)
aster_host_image(attestation-host SOURCES host.c)
