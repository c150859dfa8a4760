set(harness ../host/harness.c)
set(both_sides state.c state.S sysregs.c)

aster_guest_image(state-guest SOURCES guest.c ${both_sides})
aster_guest_image(state-features SOURCES features_guest.c features_guest.S)
aster_host_image(state-host SOURCES ${harness} host.c features.c switching.c ${both_sides}
  EMBED test-puppet)
aster_embed(state-host switching.c state-guest)
aster_embed(state-host features.c state-features)
