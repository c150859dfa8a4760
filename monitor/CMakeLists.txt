set(stack_shift 13)
math(EXPR stacks "${MAX_CPUS} << ${stack_shift}")

function(monitor_image suffix)
  aster_library(resident${suffix}
    start.S vectors.S cpu.c dispatch.c forward.c panic.c psci.c secure.c transition.c world.c
    ../lib/gpt/gpt.c ../platform/qemu/gic.c ../platform/qemu/power.c ../platform/qemu/uart.c ${ARGN})
  target_compile_definitions(resident${suffix} PUBLIC STACK_SHIFT=${stack_shift})
  target_compile_options(resident${suffix} PRIVATE ${ASTER_TRUSTED_TUNING})
  aster_image(monitor${suffix} BASE ${MONITOR_BASE} LIMIT ${BL32_BASE} STACKS ${stacks}
    SCRIPT "${ASTER_ROOT}/linker/monitor.ld"
    SOURCES boot/start.S boot/attest.c boot/bl2.c boot/dtb.c boot/features.c boot/images.c
            boot/main.c boot/mappings.c boot/protection.c ../lib/gpt/create.c
    LIBRARIES resident${suffix} arch cose crypto fdt fw_cfg base resident${suffix})
endfunction()

monitor_image("")
monitor_image(-debug debug.c ../lib/check/trace.c)
target_compile_definitions(resident-debug PUBLIC ASTER_DEBUG)

aster_firmware(aster monitor rmm BL31 bl31.bin)
aster_firmware(aster-debug monitor-debug rmm-debug)
