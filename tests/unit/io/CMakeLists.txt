set(io "${ASTER_ROOT}/lib/sbs/io")
set(virtio "${ASTER_ROOT}/lib/virtio")
set(drivers fake_device.c "${virtio}/block.c" "${virtio}/device.c" "${virtio}/net.c" "${virtio}/queue.c")

aster_unit_test(test_virtio_driver test_virtio_driver.c ${drivers})
aster_unit_test(test_virtio_model test_virtio_model.c ${drivers} "${virtio}/model.c"
  "${virtio}/model_block.c" "${virtio}/model_net.c" "${virtio}/model_queue.c")

aster_mbedtls_library(io_mbedtls lib/sbs/crypto_config.h bignum bignum_core chacha20 chachapoly
  constant_time ecp ecp_curves hkdf md platform_util poly1305 sha1 sha256 sha512)

aster_unit_test(test_storage test_storage.c fake_disk.c fake_runtime.c "${io}/aead.c"
  "${io}/messages.c" "${io}/storage.c" "${io}/store_blob.c" "${io}/store_root.c")
target_link_libraries(test_storage PRIVATE io_mbedtls)
target_compile_definitions(test_storage PRIVATE "FIXTURE=\"${CMAKE_CURRENT_SOURCE_DIR}/store-v1.img\"")

# The service's end of the channel, which tests/tools/test_channel.py runs against the Python end.
aster_unit_program(channel_client channel_client.c fake_runtime.c "${io}/aead.c" "${io}/channel.c"
  "${io}/messages.c" "${io}/noise.c" "${io}/wire.c")
target_link_libraries(channel_client PRIVATE io_mbedtls)
