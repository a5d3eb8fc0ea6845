# A project that has scanfit's source as a subdirectory.
cmake_minimum_required(VERSION 3.21)
project(parent C)
add_subdirectory(../../.. scanfit)
add_executable(mesh_file ../../../c_examples/mesh_file.c)
target_link_libraries(mesh_file PRIVATE scanfit::scanfit)
