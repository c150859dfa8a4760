/* Mbed TLS includes this header, but uses nothing of it in our configurations. */
