# The freestanding AArch64 toolchain. CROSS_COMPILE, as an option or in the environment, chooses
# another prefix, such as aarch64-none-elf-.
set(CMAKE_SYSTEM_NAME Generic)
set(CMAKE_SYSTEM_PROCESSOR aarch64)

if(NOT CROSS_COMPILE)
  set(CROSS_COMPILE "$ENV{CROSS_COMPILE}")
endif()
if(NOT CROSS_COMPILE)
  set(CROSS_COMPILE aarch64-linux-gnu-)
endif()

set(CMAKE_C_COMPILER ${CROSS_COMPILE}gcc)
set(CMAKE_ASM_COMPILER ${CROSS_COMPILE}gcc)
set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
set(CMAKE_TRY_COMPILE_PLATFORM_VARIABLES CROSS_COMPILE)
