# The installed tree, which is also the SDK. It holds no absolute path, so it can be moved.

include(CMakePackageConfigHelpers)
write_basic_package_version_file("${PROJECT_BINARY_DIR}/scanfitConfigVersion.cmake" COMPATIBILITY AnyNewerVersion)
list(TRANSFORM SCANFIT_SYSTEM_LIBRARIES REPLACE "^([^-])" "-l\\1" OUTPUT_VARIABLE system_flags)
list(JOIN system_flags " " system_flags)
configure_file(cmake/scanfit.pc.in scanfit.pc @ONLY)

install(DIRECTORY "${SCANFIT_PREFIX}/" DESTINATION . USE_SOURCE_PERMISSIONS)
install(DIRECTORY include DESTINATION .)
install(FILES cmake/scanfitConfig.cmake cmake/targets.cmake "${PROJECT_BINARY_DIR}/scanfitConfigVersion.cmake"
    DESTINATION lib/cmake/scanfit)
install(FILES "${PROJECT_BINARY_DIR}/scanfit.pc" DESTINATION lib/pkgconfig)
install(DIRECTORY bindings/ DESTINATION share/scanfit PATTERN "*.mex*" EXCLUDE)
install(DIRECTORY c_examples docs DESTINATION share/scanfit)
install(FILES README.md LICENSE-APACHE LICENSE-MIT DESTINATION share/scanfit)
install(CODE "
    set(CARGO [[${SCANFIT_CARGO}]])
    set(SOURCE [[${PROJECT_SOURCE_DIR}]])
    set(INDEX [[${PROJECT_BINARY_DIR}/INDEX.txt]])
    set(TO \"\${CMAKE_INSTALL_PREFIX}/share/scanfit/third-party\")")
install(SCRIPT cmake/licences.cmake)

if(WIN32)
    set(CPACK_GENERATOR ZIP)
else()
    set(CPACK_GENERATOR TGZ)
endif()
set(CPACK_PACKAGE_FILE_NAME "scanfit-${PROJECT_VERSION}-${CMAKE_SYSTEM_NAME}-${CMAKE_SYSTEM_PROCESSOR}")
include(CPack)
