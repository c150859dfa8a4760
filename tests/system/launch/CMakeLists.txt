aster_image(launch-entry-state BASE 0x80000000 SOURCES entry_state.S)
