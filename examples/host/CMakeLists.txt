aster_host_image(host SOURCES main.c link.c realm.c serve.c)
