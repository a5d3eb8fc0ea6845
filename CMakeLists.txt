# Builds scanfit with cargo, and tests, installs and packs it. See docs/cmake.md.
cmake_minimum_required(VERSION 3.21)

file(STRINGS Cargo.toml version REGEX "^version = " LIMIT_COUNT 1)
string(REGEX MATCH "[0-9.]+" version "${version}")
project(scanfit VERSION ${version} LANGUAGES C
    DESCRIPTION "Turns raw 3D scans into sound meshes and B-spline solids")

option(SCANFIT_SHARED "Make scanfit::scanfit the shared library" ${BUILD_SHARED_LIBS})
option(SCANFIT_TESTS "Build the examples and the tests of the bindings" ${PROJECT_IS_TOP_LEVEL})
option(SCANFIT_INSTALL "Install and pack scanfit" ${PROJECT_IS_TOP_LEVEL})
set(SCANFIT_CARGO_DIR "${PROJECT_BINARY_DIR}/cargo" CACHE PATH "Where cargo builds")
find_program(SCANFIT_CARGO cargo HINTS "$ENV{HOME}/.cargo/bin" "$ENV{USERPROFILE}/.cargo/bin" REQUIRED)

include(cmake/libraries.cmake)

if(SCANFIT_TESTS)
    enable_testing()
    add_subdirectory(c_examples)
    add_subdirectory(capi/tests)
endif()
if(SCANFIT_INSTALL)
    include(cmake/install.cmake)
endif()
