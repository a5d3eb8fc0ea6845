# find_package(scanfit) gives scanfit::scanfit, which is static unless SCANFIT_SHARED is set;
# scanfit::static, scanfit::shared and scanfit::command; and scanfit_add_fortran().
get_filename_component(SCANFIT_PREFIX "${CMAKE_CURRENT_LIST_DIR}/../../.." ABSOLUTE)
set(SCANFIT_INCLUDE "${SCANFIT_PREFIX}/include")
set(SCANFIT_FORTRAN "${SCANFIT_PREFIX}/share/scanfit/fortran")
include("${CMAKE_CURRENT_LIST_DIR}/targets.cmake")
