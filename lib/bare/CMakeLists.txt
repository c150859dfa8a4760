aster_library(bare probe.c)
