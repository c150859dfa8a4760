aster_host_image(host SOURCES main.c realm.c)
