# Finds the two third-party source trees. `tools/aster build` passes Debian's source packages.
set(ASTER_MBEDTLS_DIR "" CACHE PATH "Mbed TLS 3.6 source tree")
set(ASTER_DTC_DIR "" CACHE PATH "dtc 1.7 source tree, for libfdt")
