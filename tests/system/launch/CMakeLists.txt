aster_image(launch-entry-state BASE 0x80000000 SOURCES entry_state.S)
aster_guest_image(launch-probe SOURCES probe.c)
aster_host_image(launch-host SOURCES attacks.c host.c EMBED loader)
