include("${ASTER_ROOT}/cmake/service.cmake")
include("${ASTER_ROOT}/cmake/kit.cmake")

aster_mbedtls_library(sbs_mbedtls lib/sbs/crypto_config.h ${ASTER_TRUSTED_MBEDTLS}
  aes asn1parse asn1write block_cipher chacha20 chachapoly ecdh gcm poly1305 sha1)

aster_library(sbs calls.c entry.S memory.c report.c start.c support.c window.c
  io/aead.c io/channel.c io/devices.c io/messages.c io/noise.c io/storage.c io/store_blob.c
  io/store_root.c io/wire.c
  ../crypto/crypto.c ../crypto/hwcap.c)
target_link_libraries(sbs sbs_mbedtls rpc virtio arch base)
target_link_libraries(sbs_mbedtls sbs)
_aster_guard_stack(sbs)
_aster_guard_stack(sbs_mbedtls)

aster_kit(sbs sbs_mbedtls rpc virtio arch base)
