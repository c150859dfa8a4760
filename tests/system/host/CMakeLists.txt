aster_guest_image(test-puppet SOURCES puppet_guest.c)
aster_host_image(test-host SOURCES harness.c host_library.c EMBED test-puppet)
aster_host_image(test-kvm SOURCES harness.c kvm.c EMBED test-puppet)
aster_image(test-linux-features BASE 0x400000 SOURCES linux_features.c)
