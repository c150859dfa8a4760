# One program for each world, each of which does what tests/system/puppet.py tells it.
aster_guest_image(puppet-guest SOURCES guest.c)
aster_host_image(puppet-host SOURCES host.c host_realms.c host_races.c host_calls.S
  EMBED puppet-guest)
aster_image(puppet-secure BASE ${BL32_BASE} STACKS 0x10000
  SOURCES secure_start.S secure.c world.c LIBRARIES bare arch base uart)
aster_image(puppet-rmm BASE ${RMM_BASE} LIMIT ${BOOT_INFO_BASE} STACKS 0x10000
  SOURCES rmm_start.S rmm.c world.c LIBRARIES bare base uart)

# The release monitor, with an RMM that obeys the test and nobody else.
aster_firmware(aster-hostile-rmm monitor puppet-rmm)
