# The library `sim`: the firmware's C files and the machine that they run on. Left out are the files
# that need stage 1 translation, flash or fw_cfg.
file(GLOB monitor CONFIGURE_DEPENDS "${ASTER_ROOT}/monitor/*.c" "${ASTER_ROOT}/monitor/boot/*.c")
list(FILTER monitor EXCLUDE REGEX "/boot/(images|main|mappings)\\.c$")
file(GLOB rmm CONFIGURE_DEPENDS "${ASTER_ROOT}/rmm/*.c" "${ASTER_ROOT}/rmm/rmi/*.c"
  "${ASTER_ROOT}/rmm/rsi/*.c" "${ASTER_ROOT}/rmm/run/*.c" "${ASTER_ROOT}/rmm/debug/*.c")
list(FILTER rmm EXCLUDE REGEX "/(mappings|debug/probe)\\.c$")
set(libraries base/print.c crypto/crypto.c crypto/sign.c gpt/create.c gpt/gpt.c)
list(TRANSFORM libraries PREPEND "${ASTER_ROOT}/lib/")
set(cose "${ASTER_ROOT}/lib/cose/cose.c")

add_library(sim_interface INTERFACE)
target_include_directories(sim_interface INTERFACE .)
target_compile_definitions(sim_interface INTERFACE ASTER_DEBUG
  RMM_BASE=0x40200000 BOOT_INFO_BASE=0x402F0000 MAILBOX_BASE=0x402F1000 GRANULE_TABLE_BASE=0x40300000)
target_link_libraries(sim_interface INTERFACE sim_mbedtls sim_fdt)

add_library(sim_firmware OBJECT ${monitor} ${rmm} ${libraries} "${cose}")
target_link_libraries(sim_firmware PRIVATE sim_interface)
aster_checked(sim_firmware)

# Both images have a panic and a crypto_arena. Hashing goes through simd.c.
set_property(SOURCE ${monitor} PROPERTY COMPILE_DEFINITIONS
  panic=monitor_panic crypto_arena=monitor_crypto_arena)
set_property(SOURCE ${rmm} PROPERTY COMPILE_DEFINITIONS panic=rmm_panic crypto_arena=rmm_crypto_arena)
set_property(SOURCE ${rmm} "${cose}" APPEND PROPERTY COMPILE_DEFINITIONS
  crypto_hash=sim_crypto_hash crypto_derive=sim_crypto_derive)

# The machine has no sanitizer: it is the hardware. Nor has this copy of the auditor, which reads
# all of RAM after every call; its own test has both.
add_library(sim STATIC boot.c memory.c simd.c stage2.c sysregs.c worlds.c
  "${ASTER_ROOT}/lib/check/audit.c" $<TARGET_OBJECTS:sim_firmware>)
target_link_libraries(sim PUBLIC sim_interface)
