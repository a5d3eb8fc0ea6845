# At install time: copies the licence files of every crate that is linked, into the folder TO.

function(cargo_says variable)
    execute_process(COMMAND "${CARGO}" ${ARGN} --locked WORKING_DIRECTORY "${SOURCE}"
        OUTPUT_VARIABLE output COMMAND_ERROR_IS_FATAL ANY)
    set(${variable} "${output}" PARENT_SCOPE)
endfunction()

cargo_says(tree tree --edges normal,no-proc-macro --prefix none --format "{p} {l}")
string(REGEX MATCHALL "[^\n]+" crates "${tree}")
list(FILTER crates EXCLUDE REGEX "^scanfit|\\(\\*\\)$")
list(REMOVE_DUPLICATES crates)
list(SORT crates)
list(JOIN crates "\n" index)
file(WRITE "${INDEX}" "scanfit contains the Rust standard library (MIT OR Apache-2.0), and these crates.\n\n${index}\n")
file(INSTALL "${INDEX}" DESTINATION "${TO}" MESSAGE_NEVER)

cargo_says(metadata metadata --format-version 1 --filter-platform host-tuple)
foreach(crate IN LISTS crates)
    string(REGEX REPLACE "^([^ ]+) v([^ ]+).*" "\\1-\\2" name "${crate}")
    string(REPLACE "+" "\\+" pattern "${name}")
    string(REGEX MATCH "\"manifest_path\":\"([^\"]*[/\\\\]${pattern})[/\\\\]+Cargo.toml" found "${metadata}")
    if(NOT found)
        message(FATAL_ERROR "the source of ${name} was not found")
    endif()
    file(TO_CMAKE_PATH "${CMAKE_MATCH_1}" folder)
    file(GLOB texts "${folder}/LICEN[CS]E*" "${folder}/licen[cs]e*" "${folder}/COPY*" "${folder}/NOTICE*" "${folder}/UNLICENSE")
    file(INSTALL ${texts} DESTINATION "${TO}/${name}" MESSAGE_NEVER)
endforeach()
