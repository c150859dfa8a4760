aster_library(rpc client.c parcel.c server.c)
target_link_libraries(rpc base)
