# Runs cargo, and lays its results out under the build folder as they are installed.

set(built "${SCANFIT_CARGO_DIR}/release")
set(SCANFIT_PREFIX "${PROJECT_BINARY_DIR}/stage")
set(SCANFIT_INCLUDE "${PROJECT_SOURCE_DIR}/include")
set(SCANFIT_FORTRAN "${PROJECT_SOURCE_DIR}/bindings/fortran")
include("${CMAKE_CURRENT_LIST_DIR}/targets.cmake")
file(MAKE_DIRECTORY "${SCANFIT_PREFIX}/bin" "${SCANFIT_PREFIX}/lib")

set(copy "${CMAKE_COMMAND}" -E copy_if_different)
set(link_name "${CMAKE_COMMAND}" -E create_symlink "${SCANFIT_SONAME}")
set(by_products "${SCANFIT_STATIC_FILE}" "${SCANFIT_SHARED_FILE}" "${SCANFIT_COMMAND_FILE}")
if(WIN32)
    # Here a static library's symbols cannot be hidden.
    if(MSVC)
        set(names scanfit.lib scanfit.dll.lib)
    else()
        set(names libscanfit.a libscanfit.dll.a)
    endif()
    list(TRANSFORM names PREPEND "${built}/")
    list(APPEND by_products "${SCANFIT_IMPORT_FILE}")
    set(finish
        COMMAND ${copy} ${names} "${SCANFIT_PREFIX}/lib"
        COMMAND ${copy} "${built}/scanfit.dll" "${SCANFIT_SHARED_FILE}")
else()
    set(suffix "${CMAKE_SHARED_LIBRARY_SUFFIX}")
    set(finish
        COMMAND ${copy} "${built}/libscanfit${suffix}" "${SCANFIT_SHARED_FILE}"
        COMMAND ${link_name} "${SCANFIT_PREFIX}/lib/libscanfit${suffix}"
        COMMAND "${CMAKE_COMMAND}" "-DFROM=${built}/libscanfit.a" "-DTO=${SCANFIT_STATIC_FILE}"
            "-DHEADER=${SCANFIT_INCLUDE}/scanfit.h" "-DLINKER=${CMAKE_LINKER}" "-DOBJCOPY=${CMAKE_OBJCOPY}"
            "-DAR=${CMAKE_AR}" -P "${CMAKE_CURRENT_LIST_DIR}/hide_symbols.cmake")
endif()

# Cargo knows what is out of date, so it always runs.
add_custom_target(scanfit_cargo ALL
    COMMAND "${CMAKE_COMMAND}" -E env "SCANFIT_SONAME=${SCANFIT_SONAME}"
        "${SCANFIT_CARGO}" build --locked --release --target-dir "${SCANFIT_CARGO_DIR}"
    COMMAND ${copy} "${built}/scanfit${CMAKE_EXECUTABLE_SUFFIX}" "${SCANFIT_COMMAND_FILE}"
    ${finish}
    BYPRODUCTS ${by_products}
    WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}" USES_TERMINAL VERBATIM)
foreach(target static shared command)
    add_dependencies(scanfit::${target} scanfit_cargo)
endforeach()
