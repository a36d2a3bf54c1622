# cmake -S fortran/examples -B build-examples -DCMAKE_PREFIX_PATH=<where lnox is installed>
cmake_minimum_required(VERSION 3.18)
project(lnox_examples LANGUAGES Fortran C)

find_package(lnox 1.0 REQUIRED)

add_executable(minimal_fortran minimal.f90)
target_link_libraries(minimal_fortran lnox::lnox)

add_executable(minimal_c minimal.c)
target_link_libraries(minimal_c lnox::static)

find_package(MPI COMPONENTS Fortran)
if(MPI_Fortran_FOUND)
  add_executable(parallel parallel.f90)
  target_link_libraries(parallel lnox::lnox MPI::MPI_Fortran)
endif()
