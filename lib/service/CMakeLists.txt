aster_library(service_tree tree.c)
target_link_libraries(service_tree fdt)
