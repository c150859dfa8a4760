# `cmake --install` and the Debian package. share/aster holds the command, the sources for a
# debugger to show, the finished images in prebuilt/, and in cmake/ the service kit, where
# find_package looks for it. Nothing installed holds a secret: the aster command provisions the
# firmware and signs the examples for each user, with that user's own keys.
set(home share/aster)

# The images that are built in a folder and below it.
function(aster_images_under folder result)
  set(images "")
  get_property(targets DIRECTORY "${folder}" PROPERTY BUILDSYSTEM_TARGETS)
  foreach(target IN LISTS targets)
    get_target_property(type ${target} TYPE)
    if(type STREQUAL EXECUTABLE)
      list(APPEND images ${target})
    endif()
  endforeach()
  get_property(folders DIRECTORY "${folder}" PROPERTY SUBDIRECTORIES)
  foreach(below IN LISTS folders)
    aster_images_under("${below}" more)
    list(APPEND images ${more})
  endforeach()
  set(${result} ${images} PARENT_SCOPE)
endfunction()

if(CMAKE_CROSSCOMPILING)
  install(DIRECTORY examples include lib monitor platform rmm tools DESTINATION ${home}
    PATTERN __pycache__ EXCLUDE PATTERN "*.pem" EXCLUDE PATTERN build EXCLUDE)
  install(PROGRAMS tools/aster DESTINATION ${home}/tools)
  install(DIRECTORY "${ASTER_OUT}/kit/" DESTINATION ${home}/cmake)
  install(DIRECTORY docs/ DESTINATION share/doc/aster OPTIONAL)

  file(CREATE_LINK ../${home}/tools/aster "${PROJECT_BINARY_DIR}/CMakeFiles/aster" SYMBOLIC)
  install(FILES "${PROJECT_BINARY_DIR}/CMakeFiles/aster" DESTINATION bin)
  file(CONFIGURE OUTPUT CMakeFiles/version CONTENT "${PROJECT_VERSION}\n")
  install(FILES "${PROJECT_BINARY_DIR}/CMakeFiles/version" DESTINATION ${home}/prebuilt)

  aster_images_under(examples examples)
  foreach(image IN LISTS examples ITEMS monitor monitor-debug rmm rmm-debug loader)
    install(FILES "${ASTER_OUT}/images/${image}.bin" "${ASTER_OUT}/images/${image}.elf"
      DESTINATION ${home}/prebuilt/images)
    if(TARGET ${image}-service)
      install(FILES "${ASTER_OUT}/services/${image}.svc" DESTINATION ${home}/prebuilt/services)
    endif()
  endforeach()

  install(FILES "${ASTER_MBEDTLS_DIR}/LICENSE" DESTINATION share/doc/aster RENAME LICENSE.mbedtls)
  install(FILES "${ASTER_DTC_DIR}/BSD-2-Clause" DESTINATION share/doc/aster RENAME LICENSE.libfdt)
else()
  install(SCRIPT "${PROJECT_BINARY_DIR}/firmware/cmake_install.cmake")
endif()

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The Aster maintainers")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Arm CCA firmware with two GPTs and sandboxed services")
set(CPACK_PACKAGE_DESCRIPTION "An EL3 monitor and an RMM for QEMU, the aster command, and a kit for
writing services.")
set(CPACK_PACKAGE_DIRECTORY "${ASTER_OUT}")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_ARCHITECTURE all) # what is compiled runs inside QEMU
set(CPACK_DEBIAN_PACKAGE_DEPENDS "python3 (>= 3.11), python3-cryptography, python3-cbor2, \
cmake (>= 3.25), ninja-build, gcc-aarch64-linux-gnu")
# Debian 12 has such a QEMU only in its backports, from which the aster command installs it.
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "qemu-system-arm (>= 1:8.1)")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS gdb-multiarch)
include(CPack)
