aster_image(loader BASE 0x7FC00000 LIMIT 0x7FC40000 STACKS 0x5000
  SOURCES entry.S main.c check_manifest.c check_state.c check_tree.c
  LIBRARIES service_tree crypto arch)
