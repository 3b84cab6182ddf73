cmake_minimum_required(VERSION 3.16)
project(consumer C CXX)
enable_testing()

find_package(mlbpgd 0.1 REQUIRED)

function(add_example source library)
  string(MAKE_C_IDENTIFIER ${source} name)
  add_executable(${name} ../../../examples/${source})
  target_link_libraries(${name} PRIVATE ${library})
  add_test(NAME ${name} COMMAND ${name})
endfunction()

add_example(stream.cpp mlbpgd::mlbpgd)
add_example(deconvolve.c mlbpgd::mlbpgd)
if(WITH_DESIGN)
  find_package(mlbpgd REQUIRED COMPONENTS design)
  add_example(design.c mlbpgd::design)
endif()
