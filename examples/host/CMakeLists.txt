aster_host_image(host SOURCES main.c link.c linux.c realm.c serve.c)
