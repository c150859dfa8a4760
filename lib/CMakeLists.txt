aster_library(base base/memory.c base/print.c base/string.c)
aster_library(arch arch/mmu.c)
aster_library(uart ../platform/qemu/uart.c)
aster_library(fw_cfg ../platform/qemu/fw_cfg.c)
target_link_libraries(base INTERFACE gcc)
target_link_libraries(fw_cfg base)

aster_fdt_library(fdt)
target_link_libraries(fdt base)

aster_mbedtls_library(mbedtls lib/crypto/config.h ${ASTER_TRUSTED_MBEDTLS})
target_compile_options(mbedtls PRIVATE ${ASTER_TRUSTED_TUNING})
aster_library(crypto crypto/crypto.c crypto/hwcap.c crypto/sign.c)
target_link_libraries(crypto mbedtls base)
target_link_libraries(mbedtls crypto)
aster_library(cose cose/cose.c)
target_link_libraries(cose crypto)

aster_add_folders()
