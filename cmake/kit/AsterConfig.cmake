# The service kit as a CMake package. It gives aster_service, aster_stubs and the library sbs.
if(NOT CMAKE_SYSTEM_NAME STREQUAL Generic)
  message(FATAL_ERROR "A service is cross-compiled. Configure a new build folder with\n"
    "  --toolchain \"${CMAKE_CURRENT_LIST_DIR}/toolchain.cmake\"")
endif()
if(TARGET sbs)
  return()
endif()

set(ASTER_ROOT "${CMAKE_CURRENT_LIST_DIR}")
set(ASTER_OUT "${CMAKE_BINARY_DIR}")
cmake_path(GET ASTER_ROOT PARENT_PATH aster_home)
find_program(ASTER_COMMAND aster HINTS "${aster_home}/tools" "${aster_home}/../tools" REQUIRED)

# An installation holds no key. The command makes one for each user, beside that user's kit.
if(NOT ASTER_SIGNING_KEY AND NOT EXISTS "${aster_home}/keys/signer.pem")
  execute_process(COMMAND "${ASTER_COMMAND}" kit OUTPUT_VARIABLE aster_user_kit
    OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
  cmake_path(GET aster_user_kit PARENT_PATH aster_home)
endif()
set(ASTER_SIGNING_KEY "${aster_home}/keys/signer.pem"
  CACHE FILEPATH "The P-384 key that signs the services")

include("${ASTER_ROOT}/cmake/freestanding.cmake")
include("${ASTER_ROOT}/cmake/service.cmake")
add_compile_options(-g -O2 -Wall -Wextra -Werror=implicit-function-declaration
  -Werror=incompatible-pointer-types -Werror=int-conversion -Werror=return-type)

add_library(sbs STATIC IMPORTED GLOBAL)
set_target_properties(sbs PROPERTIES IMPORTED_LOCATION "${ASTER_ROOT}/libsbs.a")
target_include_directories(sbs INTERFACE "${ASTER_ROOT}/include" "${ASTER_ROOT}")
target_compile_definitions(sbs INTERFACE [[MBEDTLS_CONFIG_FILE="lib/sbs/crypto_config.h"]])

# aster_image links this. Its objects are in libsbs.a.
add_library(base INTERFACE IMPORTED GLOBAL)
target_link_libraries(base INTERFACE gcc)
