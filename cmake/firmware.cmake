# Puts the firmware's files together, and gives CMake the addresses of the memory map.

file(STRINGS "${ASTER_ROOT}/platform/qemu/memory_map.h" definitions REGEX "^#define [A-Z0-9_]+ [0-9]")
foreach(definition IN LISTS definitions)
  if(definition MATCHES "^#define ([A-Z0-9_]+) ([0-9A-Fx]+)")
    set(${CMAKE_MATCH_1} ${CMAKE_MATCH_2})
  endif()
endforeach()

set(image_tool "${CMAKE_COMMAND}" -E env "PYTHONPATH=${ASTER_ROOT}/tools"
    "${ASTER_PYTHON}" -B -m aster_cli.image)

# Makes the keys that are missing, and never replaces one.
add_custom_command(OUTPUT "${ASTER_OUT}/keys/platform.pub.pem" VERBATIM
  COMMAND ${image_tool} keys "${ASTER_OUT}/keys")
add_custom_target(keys DEPENDS "${ASTER_OUT}/keys/platform.pub.pem")

# aster_firmware(NAME MONITOR RMM [BL31 file]): ${ASTER_OUT}/NAME.bin, with the development keys.
# With BL31, also that file and rmm.bin, for a FIP.
function(aster_firmware name monitor rmm)
  cmake_parse_arguments(PARSE_ARGV 3 arg "" BL31 "")
  set(outputs "${ASTER_OUT}/${name}.bin")
  if(arg_BL31)
    list(APPEND outputs "${ASTER_OUT}/${arg_BL31}" "${ASTER_OUT}/rmm.bin")
  endif()
  add_custom_command(OUTPUT ${outputs} VERBATIM
    COMMAND ${image_tool} join "${ASTER_OUT}/keys" "${ASTER_OUT}/images/${monitor}.bin"
            "${ASTER_OUT}/images/${rmm}.bin" ${outputs}
    DEPENDS ${monitor} ${rmm} keys "${ASTER_OUT}/keys/platform.pub.pem"
            "${ASTER_ROOT}/tools/aster_cli/image.py")
  add_custom_target(${name} ALL DEPENDS ${outputs})
endfunction()
