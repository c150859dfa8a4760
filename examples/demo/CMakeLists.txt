aster_host_image(host-demo SOURCES demo.c)
aster_stubs(host-demo ../adder/IAdder.aidl client)
