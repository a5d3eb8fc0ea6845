# The hosted examples. On their own, they need only an installed scanfit; `ctest` runs them.
cmake_minimum_required(VERSION 3.21)
project(scanfit_examples C CXX)
if(NOT TARGET scanfit::scanfit)
    find_package(scanfit REQUIRED)
endif()
enable_testing()
set(CMAKE_CXX_STANDARD 17)

add_test(NAME sample COMMAND scanfit::command sample torus --points 3000 -o ring.xyz)
set_tests_properties(sample PROPERTIES FIXTURES_SETUP ring)

# example(SOURCE EXPECTED ARGUMENT...): EXPECTED is a pattern for what it prints.
function(example source expected)
    get_filename_component(name ${source} NAME_WE)
    add_executable(${name} ${source})
    target_link_libraries(${name} PRIVATE scanfit::scanfit $<$<BOOL:${UNIX}>:m>)
    add_test(NAME ${name} COMMAND ${name} ${ARGN})
    set_tests_properties(${name} PROPERTIES FIXTURES_REQUIRED ring PASS_REGULAR_EXPRESSION "${expected}"
        ENVIRONMENT_MODIFICATION "PATH=path_list_prepend:$<TARGET_FILE_DIR:scanfit::shared>")
endfunction()

example(mesh_file.c "genus 1, 0 boundary" ring.xyz ring.ply)
example(fixed_block.c "genus 0, closed")
example(scan_to_step.c "genus 1.* 0 points beyond" ring.xyz 0.02 ring.step)
example(inspect.cpp "genus 1, 3000 of 3000 points" ring.xyz 0.02)

find_path(OCCT_INCLUDE BRepCheck_Analyzer.hxx PATH_SUFFIXES opencascade)
if(OCCT_INCLUDE)
    # The ring's volume is 1.2436.
    example(open_cascade.cpp "valid solid of volume 1[.]2[345]" ring.xyz 0.02)
    target_include_directories(open_cascade SYSTEM PRIVATE ${OCCT_INCLUDE})
    foreach(part TKTopAlgo TKBRep TKG3d TKG2d TKMath TKernel)
        find_library(OCCT_${part} ${part} REQUIRED)
        target_link_libraries(open_cascade PRIVATE ${OCCT_${part}})
    endforeach()
endif()

include(CheckLanguage)
check_language(Fortran)
if(CMAKE_Fortran_COMPILER)
    enable_language(Fortran)
    scanfit_add_fortran()
    example(ellipsoid.f90 "volume 25[.][01]")
    target_link_libraries(ellipsoid PRIVATE scanfit::fortran)
endif()
