aster_library(virtio block.c device.c net.c queue.c)
target_link_libraries(virtio base)

aster_library(virtio_model model.c model_block.c model_net.c model_queue.c)
target_link_libraries(virtio_model virtio)
