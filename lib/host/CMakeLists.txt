aster_library(libhost start.S start.c console.c cpus.c file.c irq.c pages.c
  realm_build.c realm_destroy.c realm_run.c realm_report.c vgic.c vgic_registers.c guest.c
  pl011.c sandbox.c sandbox_reason.c service.c service_client.c virtio.c)
target_link_libraries(libhost rpc service_tree virtio_model bare arch fdt fw_cfg uart base)
target_link_options(libhost INTERFACE LINKER:--undefined=host_entry)

# aster_host_image(NAME SOURCES file... [LIBRARIES library...] [EMBED image...])
# A program for QEMU's -kernel. The first source may use HOST_EMBED on each image.
function(aster_host_image name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LIBRARIES;EMBED")
  aster_image(${name} BASE 0x60000000 STACKS 0x80000 SOURCES ${arg_SOURCES}
    LIBRARIES ${arg_LIBRARIES} libhost)
  if(arg_EMBED)
    list(GET arg_SOURCES 0 first)
    aster_embed(${name} ${first} ${arg_EMBED})
  endif()
endfunction()
