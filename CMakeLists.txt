# The Fortran library alone, to install or as a part of a model's project. Meson builds the Python package and the tests.
cmake_minimum_required(VERSION 3.18...3.31)
# A VERSION here would become that of a model's project that states none.
project(lnox DESCRIPTION "Lightning NOx emissions for chemical transport models" LANGUAGES Fortran)

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" top_level)
if(top_level AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The type of build" FORCE)
endif()

# The flags are those of meson.build, which gives the reasons. They reach only lnox's own files.
set(flags "")
set(on_stack "")
set(on_heap "")
set(can_dispatch OFF)
if(CMAKE_Fortran_COMPILER_ID STREQUAL "GNU")
  if(CMAKE_Fortran_COMPILER_VERSION VERSION_LESS 8)
    message(FATAL_ERROR "lnox needs gfortran 8 or later, and this is ${CMAKE_Fortran_COMPILER_VERSION}.")
  endif()
  set(flags -ffp-contract=off -frecursive -fopenmp-simd -fno-semantic-interposition)
  set(on_stack -fstack-arrays)
  set(on_heap -fno-stack-arrays)
  if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$")
    set(can_dispatch ON)
  endif()
elseif(CMAKE_Fortran_COMPILER_ID STREQUAL "IntelLLVM")
  set(flags -fp-model=precise -no-fma)
  set(on_heap -heap-arrays)
elseif(CMAKE_Fortran_COMPILER_ID STREQUAL "LLVMFlang")
  set(flags -ffp-contract=off)
  set(on_stack -fstack-arrays)
endif()

# A model that builds lnox knows its processor. An installed library does not.
set(dispatch_by_default OFF)
if(top_level AND can_dispatch)
  include(CheckLanguage)
  check_language(C)
  if(CMAKE_C_COMPILER)
    set(dispatch_by_default ON)
  endif()
endif()
option(LNOX_DISPATCH "Choose AVX2 or AVX-512 code at run time; needs a C compiler" ${dispatch_by_default})
if(LNOX_DISPATCH AND NOT can_dispatch)
  message(FATAL_ERROR "LNOX_DISPATCH needs gfortran on x86-64. Turn it off, and name the processor in your own flags.")
endif()

# Each group of the list becomes a variable, such as lnox_vector_files.
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS fortran/sources.txt)
file(STRINGS fortran/sources.txt lines REGEX "^[a-z]")
foreach(line IN LISTS lines)
  string(REGEX MATCH "^([^ ]+) +([^ ]+)" line "${line}")
  list(APPEND lnox_${CMAKE_MATCH_1}_files "fortran/${CMAKE_MATCH_2}")
endforeach()
set(kernels ${lnox_base_files} ${lnox_vector_files} ${lnox_kernel_files})

if(LNOX_DISPATCH)
  enable_language(C)
  list(APPEND kernels ${lnox_x86_files})
  include(fortran/kernels/vector/copies.cmake)
  lnox_copy_loops(kernels avx2 -mavx2)
  lnox_copy_loops(kernels avx512 -mavx512f -mavx512vl -mprefer-vector-width=512
    $<$<VERSION_LESS:${CMAKE_Fortran_COMPILER_VERSION},10>:-mavx512bw>)
else()
  list(APPEND kernels ${lnox_portable_files})
endif()

set(modules "${PROJECT_BINARY_DIR}/modules")
add_library(lnox STATIC ${kernels} ${lnox_host_files})
set_target_properties(lnox PROPERTIES
  Fortran_FORMAT FREE
  Fortran_MODULE_DIRECTORY "${modules}"
  POSITION_INDEPENDENT_CODE ON)
target_compile_options(lnox PRIVATE "$<$<COMPILE_LANGUAGE:Fortran>:${flags}>")
set_property(SOURCE ${kernels} APPEND PROPERTY COMPILE_OPTIONS "$<$<COMPILE_LANGUAGE:Fortran>:${on_stack}>")
set_property(SOURCE ${lnox_host_files} APPEND PROPERTY COMPILE_OPTIONS ${on_heap})
target_include_directories(lnox INTERFACE
  "$<BUILD_INTERFACE:${modules}>" "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/fortran/host>")

# Within a model's project both names mean the static library, so the model has nothing of lnox's to install.
add_library(lnox::lnox ALIAS lnox)
add_library(lnox::static ALIAS lnox)
if(top_level)
  include(fortran/host/install/install.cmake)
endif()
