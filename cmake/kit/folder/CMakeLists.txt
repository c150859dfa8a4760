# How `aster run` builds FOLDER, whether that is a whole project or only calls aster_service.
cmake_minimum_required(VERSION 3.25)
project(service LANGUAGES C)
find_package(Aster REQUIRED)

add_subdirectory("${FOLDER}" folder)
get_property(services GLOBAL PROPERTY ASTER_SERVICES)
file(WRITE "${CMAKE_BINARY_DIR}/services.txt" "${services}")
