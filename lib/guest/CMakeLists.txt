aster_library(libguest start.S guest.c rsi.c)
target_link_libraries(libguest bare base)
target_link_options(libguest INTERFACE LINKER:--undefined=guest_entry)

# aster_guest_image(NAME SOURCES file... [LIBRARIES library...])
# A program for a realm. The numbers are those of abi.h.
function(aster_guest_image name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LIBRARIES")
  aster_image(${name} BASE 0x80000000 LIMIT 0x80400000 STACKS 0x20000 SOURCES ${arg_SOURCES}
    LIBRARIES ${arg_LIBRARIES} libguest)
endfunction()
