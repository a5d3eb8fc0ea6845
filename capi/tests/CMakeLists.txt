# The tests of the C++ and Fortran bindings. Those of the C ABI run under cargo.
enable_language(CXX)
set(CMAKE_CXX_STANDARD 17)

function(binding_test name source library)
    add_executable(${name} ${source})
    target_link_libraries(${name} PRIVATE ${library})
    file(MAKE_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}/${name}_files")
    add_test(NAME ${name} COMMAND ${name} WORKING_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}/${name}_files")
    set_tests_properties(${name} PROPERTIES
        ENVIRONMENT_MODIFICATION "PATH=path_list_prepend:$<TARGET_FILE_DIR:scanfit::shared>")
endfunction()

binding_test(cpp_throwing cpp/owners.cpp scanfit::shared)
binding_test(cpp_returning cpp/owners.cpp scanfit::static)
target_compile_options(cpp_returning PRIVATE $<IF:$<BOOL:${MSVC}>,-DSCANFIT_NO_EXCEPTIONS,-fno-exceptions>)

if(TARGET scanfit::fortran)
    enable_language(Fortran)
    binding_test(fortran_module fortran/module.f90 scanfit::fortran)
endif()
