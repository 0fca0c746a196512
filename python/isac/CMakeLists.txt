file(GLOB binding_sources CONFIGURE_DEPENDS bindings/*.cc)
pybind11_add_module(_native NO_EXTRAS ${binding_sources})
target_link_libraries(_native PRIVATE gnuradio-isac)
# Bindings do no per-sample work, and share slow headers: this compiles them in a third of the time.
target_compile_options(_native PRIVATE -O1)
set_target_properties(_native PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 6)

# The build tree holds an importable package: the extension, and links to the Python sources.
set(package ${PROJECT_BINARY_DIR}/python/gnuradio/isac)
set_target_properties(_native PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package})
file(MAKE_DIRECTORY ${package})
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *)
list(REMOVE_ITEM entries CMakeLists.txt bindings __pycache__)
foreach(entry ${entries})
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${entry} ${package}/${entry} SYMBOLIC)
endforeach()
file(RELATIVE_PATH package_to_blocks ${package} ${PROJECT_SOURCE_DIR}/grc)
file(WRITE ${package}/blocks-path.txt ${package_to_blocks})
