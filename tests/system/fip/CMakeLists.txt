# A stand-in for the BL1 and BL2 that load bl31.bin and rmm.bin from a FIP.
aster_image(fip-loader BASE 0x0E05B000 LIMIT ${MONITOR_BASE} STACKS 0x4000
  SOURCES loader_start.S loader.c loader_gpt.c LIBRARIES fdt base uart)

# A BL31 that reports how it was entered, and then tries the monitor's GPT swap with nothing else.
aster_image(fip-swap BASE ${MONITOR_BASE} LIMIT ${BL32_BASE} STACKS 0x4000
  SOURCES swap_start.S swap.c "${ASTER_ROOT}/monitor/world.c" "${ASTER_ROOT}/lib/gpt/create.c"
          "${ASTER_ROOT}/lib/gpt/gpt.c" "${ASTER_ROOT}/platform/qemu/power.c"
  LIBRARIES bare arch base uart)
