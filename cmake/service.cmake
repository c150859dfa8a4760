# Builds and signs services, both in this tree and as part of the kit's CMake package.
include_guard(GLOBAL)

# A variable would be visible only below the folder that includes this file first.
if(ASTER_COMMAND)
  set_property(GLOBAL PROPERTY ASTER_COMMAND "${ASTER_COMMAND}")
else()
  set_property(GLOBAL PROPERTY ASTER_COMMAND
    "${CMAKE_COMMAND}" -E env "ASTER_PYTHON=${ASTER_PYTHON}" "${ASTER_ROOT}/tools/aster")
endif()

# aster_stubs(TARGET IName.aidl SIDE...): lets TARGET include IName.h, and compiles the stubs of
# each SIDE, `service` or `client`, into it.
function(aster_stubs target interface)
  get_property(aster GLOBAL PROPERTY ASTER_COMMAND)
  cmake_path(ABSOLUTE_PATH interface)
  cmake_path(GET interface STEM name)
  set(folder "${CMAKE_CURRENT_BINARY_DIR}/${target}-stubs")
  file(GLOB generator "${ASTER_ROOT}/tools/aster_cli/aidl.py" "${ASTER_ROOT}/tools/aster_cli/stubs.py")

  add_custom_command(OUTPUT "${folder}/${name}.h" "${folder}/${name}_service.c" "${folder}/${name}_client.c"
    COMMAND ${aster} stubs "${interface}" --output "${folder}"
    DEPENDS "${interface}" ${generator} COMMENT "Generating the stubs of ${name}" VERBATIM)
  target_include_directories(${target} SYSTEM PRIVATE "${folder}")
  target_sources(${target} PRIVATE "${folder}/${name}.h")
  foreach(side IN LISTS ARGN)
    target_sources(${target} PRIVATE "${folder}/${name}_${side}.c")
  endforeach()
endfunction()

# Gives arrays canaries, and keeps a frame that is larger than the guard page from stepping over it.
function(_aster_guard_stack target)
  target_compile_options(${target} PRIVATE -fstack-protector-strong -fstack-clash-protection
    --param=stack-clash-protection-guard-size=12)
endfunction()

# aster_service(NAME INTERFACE IName.aidl SOURCES file... [LIBRARIES library...] [VERSION number]
#               [MEMORY size] [WINDOW size] [DEBUG] [BLOCK] [NET])
# Leaves services/NAME.svc and images/NAME.elf. The target NAME-service makes both.
function(aster_service name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "DEBUG;BLOCK;NET" "INTERFACE;VERSION;MEMORY;WINDOW"
    "SOURCES;LIBRARIES")
  if(arg_UNPARSED_ARGUMENTS OR arg_KEYWORDS_MISSING_VALUES OR NOT arg_INTERFACE OR NOT arg_SOURCES)
    message(FATAL_ERROR "expected aster_service(NAME INTERFACE IName.aidl SOURCES file...)")
  endif()
  cmake_path(ABSOLUTE_PATH arg_INTERFACE)

  set(ASTER_INTEGER_ONLY "") # a service has vector registers of its own
  aster_image(${name} BASE 0x80000000 STACKS 0x21000 SOURCES ${arg_SOURCES}
    LIBRARIES ${arg_LIBRARIES} sbs)
  aster_stubs(${name} "${arg_INTERFACE}" service)
  target_link_options(${name} PRIVATE LINKER:--undefined=sbs_entry)
  _aster_guard_stack(${name})
  _aster_sign(${name})
endfunction()

# Writes the manifest that aster_service's arguments describe, and signs it.
function(_aster_sign name)
  set(defaults VERSION 1 MEMORY 16M WINDOW 1536K)
  while(defaults)
    list(POP_FRONT defaults option value)
    if(NOT DEFINED arg_${option})
      set(arg_${option} ${value})
    endif()
  endwhile()
  string(TOLOWER ${arg_DEBUG} debug)
  set(manifest "${CMAKE_CURRENT_BINARY_DIR}/${name}.toml")
  set(payload "${ASTER_OUT}/images/${name}.bin")
  set(interface "${arg_INTERFACE}")
  set(devices "")
  if(arg_BLOCK)
    string(APPEND devices [["block", ]])
  endif()
  if(arg_NET)
    string(APPEND devices [["net", ]])
  endif()
  file(CONFIGURE OUTPUT "${manifest}" ESCAPE_QUOTES CONTENT "name = \"@name@\"
version = @arg_VERSION@
debug = @debug@
payload = \"@payload@\"
interface = \"@interface@\"
memory = \"@arg_MEMORY@\"
window = \"@arg_WINDOW@\"
devices = [${devices}]
" @ONLY)

  get_property(aster GLOBAL PROPERTY ASTER_COMMAND)
  if(ASTER_SIGNING_KEY)
    set(key "${ASTER_SIGNING_KEY}")
    set(key_sources "${key}")
  else()
    set(key "${ASTER_OUT}/keys/signer.pem")
    set(key_sources keys "${ASTER_OUT}/keys/platform.pub.pem")
  endif()
  set(file "${ASTER_OUT}/services/${name}.svc")
  file(MAKE_DIRECTORY "${ASTER_OUT}/services")
  add_custom_command(OUTPUT "${file}"
    COMMAND ${aster} pack "${manifest}" --key "${key}" -o "${file}"
    DEPENDS ${name} "${manifest}" "${interface}" ${key_sources} COMMENT "Signing ${name}" VERBATIM)
  add_custom_target(${name}-service ALL DEPENDS "${file}")
  # Tells `aster run` what a folder builds.
  set_property(GLOBAL APPEND PROPERTY ASTER_SERVICES ${name})
endfunction()
