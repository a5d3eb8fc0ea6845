# The imported targets, for a build and for an installed package alike. It takes SCANFIT_PREFIX,
# SCANFIT_INCLUDE, SCANFIT_FORTRAN and SCANFIT_SHARED.

# The ABI only ever grows, so this number never changes.
set(SCANFIT_ABI 0)
set(SCANFIT_COMMAND_FILE "${SCANFIT_PREFIX}/bin/scanfit${CMAKE_EXECUTABLE_SUFFIX}")
set(SCANFIT_STATIC_FILE "${SCANFIT_PREFIX}/lib/libscanfit.a")
if(WIN32)
    set(SCANFIT_SHARED_FILE "${SCANFIT_PREFIX}/bin/scanfit.dll")
    set(SCANFIT_IMPORT_FILE "${SCANFIT_PREFIX}/lib/libscanfit.dll.a")
    if(MSVC)
        set(SCANFIT_STATIC_FILE "${SCANFIT_PREFIX}/lib/scanfit.lib")
        set(SCANFIT_IMPORT_FILE "${SCANFIT_PREFIX}/lib/scanfit.dll.lib")
    endif()
    set(SCANFIT_SYSTEM_LIBRARIES ws2_32 userenv ntdll bcrypt)
elseif(APPLE)
    set(SCANFIT_SONAME libscanfit.${SCANFIT_ABI}.dylib)
    set(SCANFIT_SHARED_FILE "${SCANFIT_PREFIX}/lib/${SCANFIT_SONAME}")
    set(SCANFIT_SYSTEM_LIBRARIES "-framework CoreFoundation")
else()
    set(SCANFIT_SONAME libscanfit.so.${SCANFIT_ABI})
    set(SCANFIT_SHARED_FILE "${SCANFIT_PREFIX}/lib/${SCANFIT_SONAME}")
    set(SCANFIT_SYSTEM_LIBRARIES pthread dl m)
endif()

if(NOT TARGET scanfit::scanfit)
    add_library(scanfit::static STATIC IMPORTED GLOBAL)
    set_target_properties(scanfit::static PROPERTIES IMPORTED_LOCATION "${SCANFIT_STATIC_FILE}"
        INTERFACE_INCLUDE_DIRECTORIES "${SCANFIT_INCLUDE}" INTERFACE_LINK_LIBRARIES "${SCANFIT_SYSTEM_LIBRARIES}")

    add_library(scanfit::shared SHARED IMPORTED GLOBAL)
    set_target_properties(scanfit::shared PROPERTIES IMPORTED_LOCATION "${SCANFIT_SHARED_FILE}"
        INTERFACE_INCLUDE_DIRECTORIES "${SCANFIT_INCLUDE}")
    if(WIN32)
        set_property(TARGET scanfit::shared PROPERTY IMPORTED_IMPLIB "${SCANFIT_IMPORT_FILE}")
    elseif(APPLE)
        set_property(TARGET scanfit::shared PROPERTY IMPORTED_SONAME "@rpath/${SCANFIT_SONAME}")
    else()
        set_property(TARGET scanfit::shared PROPERTY IMPORTED_SONAME "${SCANFIT_SONAME}")
    endif()

    if(SCANFIT_SHARED)
        add_library(scanfit::scanfit ALIAS scanfit::shared)
    else()
        add_library(scanfit::scanfit ALIAS scanfit::static)
    endif()

    add_executable(scanfit::command IMPORTED GLOBAL)
    set_property(TARGET scanfit::command PROPERTY IMPORTED_LOCATION "${SCANFIT_COMMAND_FILE}")
    set_property(GLOBAL PROPERTY SCANFIT_FORTRAN "${SCANFIT_FORTRAN}")
endif()

# Defines scanfit::fortran. Module files differ from compiler to compiler, so it is built from source.
function(scanfit_add_fortran)
    if(NOT TARGET scanfit::fortran)
        get_property(sources GLOBAL PROPERTY SCANFIT_FORTRAN)
        set(modules "${CMAKE_CURRENT_BINARY_DIR}/scanfit_modules")
        add_library(scanfit_fortran STATIC "${sources}/scanfit_c.f90" "${sources}/scanfit.f90")
        set_target_properties(scanfit_fortran PROPERTIES Fortran_MODULE_DIRECTORY "${modules}")
        target_include_directories(scanfit_fortran INTERFACE "${modules}")
        target_link_libraries(scanfit_fortran PUBLIC scanfit::scanfit)
        add_library(scanfit::fortran ALIAS scanfit_fortran)
    endif()
endfunction()
