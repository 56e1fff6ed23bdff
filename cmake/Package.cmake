# `make package` builds a .deb.

set(CPACK_GENERATOR DEB)
set(CPACK_VERBATIM_VARIABLES ON)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The gr-sparsebeam authors")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "${PROJECT_DESCRIPTION}")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
    "Blocks and a command that pick L of M antennas and null the interferers.
SigMF recordings also need the sigmf library from PyPI, which this package
cannot depend on. \"sparsebeam doctor\" prints the command that installs it.")

set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION hamradio)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA
    ${CMAKE_CURRENT_LIST_DIR}/debian/postinst ${CMAKE_CURRENT_LIST_DIR}/debian/prerm)

# The extension loads only in the Python version it was built for.
math(EXPR next_minor "${Python3_VERSION_MINOR} + 1")
string(JOIN ", " CPACK_DEBIAN_PACKAGE_DEPENDS
       "gnuradio (>= 3.10)" "python3 (>= 3.${Python3_VERSION_MINOR})" "python3 (<< 3.${next_minor})"
       python3-matplotlib python3-numpy python3-pyqtgraph python3-scipy python3-threadpoolctl
       python3-tqdm)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "gir1.2-gtk-3.0, python3-pip, python3-soundfile")

# Packing by component leaves alone the install_manifest.txt that `make uninstall` reads.
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_COMPONENTS_ALL Unspecified)
set(CPACK_COMPONENTS_GROUPING ALL_COMPONENTS_IN_ONE)

include(CPack)
