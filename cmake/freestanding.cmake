# How code for QEMU is compiled and linked.
enable_language(ASM)

execute_process(COMMAND "${CMAKE_C_COMPILER}" -print-file-name=include
  OUTPUT_VARIABLE compiler_headers OUTPUT_STRIP_TRAILING_WHITESPACE)
add_compile_options(
  -march=armv8.5-a -mno-outline-atomics -mbranch-protection=none
  -ffreestanding -fbuiltin -fno-tree-loop-distribute-patterns -nostdinc
  -fno-pie -fno-stack-protector -fno-asynchronous-unwind-tables -fno-unwind-tables
  -ffunction-sections -fdata-sections -fno-delete-null-pointer-checks --param=min-pagesize=0
  "-ffile-prefix-map=${ASTER_ROOT}/=" "-ffile-prefix-map=${CMAKE_BINARY_DIR}=."
  "-isystem${compiler_headers}")
include_directories(SYSTEM "${ASTER_ROOT}/lib/base/libc")
include_directories("${ASTER_ROOT}/platform/qemu")
add_link_options(-nostdlib -static -no-pie
  LINKER:--emit-relocs # for aster audit; the raw images do not have them
  LINKER:--gc-sections,--build-id=none,--no-warn-rwx-segments,-z,noexecstack)

# Vector registers belong to the interrupted world, and some code runs with the MMU off.
set(ASTER_INTEGER_ONLY -mgeneral-regs-only -mstrict-align)

# For the trusted images, which are under 1 MiB. The last flag keeps pairs of loads together.
set(ASTER_TRUSTED_TUNING -mcmodel=tiny -fomit-frame-pointer -fno-align-loops -fno-tree-ter)

# aster_library(NAME SOURCE...)
function(aster_library name)
  add_library(${name} STATIC ${ARGN})
  target_compile_options(${name} PRIVATE ${ASTER_INTEGER_ONLY})
endfunction()

# aster_image(NAME BASE address [LIMIT address] [STACKS bytes] [SCRIPT file]
#             SOURCES file... [LIBRARIES library...])
# Leaves NAME.elf, NAME.map and the raw NAME.bin in ${ASTER_OUT}/images.
function(aster_image name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "BASE;LIMIT;STACKS;SCRIPT" "SOURCES;LIBRARIES")
  if(NOT arg_LIMIT)
    set(arg_LIMIT 0x8000000000)
  endif()
  if(NOT arg_STACKS)
    set(arg_STACKS 0x11000)
  endif()
  if(NOT arg_SCRIPT)
    set(arg_SCRIPT "${ASTER_ROOT}/linker/image.ld")
  endif()
  set(stem "${ASTER_OUT}/images/${name}")

  add_executable(${name} ${arg_SOURCES})
  target_compile_options(${name} PRIVATE ${ASTER_INTEGER_ONLY})
  target_link_libraries(${name} PRIVATE ${arg_LIBRARIES} base)
  target_link_options(${name} PRIVATE
    "LINKER:--defsym=IMAGE_BASE=${arg_BASE},--defsym=IMAGE_LIMIT=${arg_LIMIT}"
    "LINKER:--defsym=IMAGE_STACKS=${arg_STACKS}" "-T${arg_SCRIPT}"
    "SHELL:-Xlinker \"-Map=${stem}.map\"") # -Wl would split a path at its commas
  set_target_properties(${name} PROPERTIES SUFFIX .elf LINK_DEPENDS "${arg_SCRIPT}"
    RUNTIME_OUTPUT_DIRECTORY "${ASTER_OUT}/images")
  add_custom_command(TARGET ${name} POST_BUILD BYPRODUCTS "${stem}.bin" VERBATIM
    COMMAND "${CMAKE_OBJCOPY}" -O binary "${stem}.elf" "${stem}.bin")
endfunction()

# aster_embed(TARGET SOURCE IMAGE...): SOURCE may say .incbin "IMAGE.bin".
function(aster_embed target source)
  list(TRANSFORM ARGN REPLACE "(.+)" "${ASTER_OUT}/images/\\1.bin" OUTPUT_VARIABLE files)
  add_dependencies(${target} ${ARGN})
  set_source_files_properties(${source} PROPERTIES OBJECT_DEPENDS "${files}"
    COMPILE_OPTIONS "-Xassembler;-I${ASTER_OUT}/images")
endfunction()
