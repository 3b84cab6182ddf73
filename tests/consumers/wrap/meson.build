# check.sh adds stream.cpp and subprojects/mlbpgd.wrap.
project('consumer', 'cpp', default_options: ['cpp_std=c++17'])

executable('stream', 'stream.cpp', dependencies: dependency('mlbpgd'))
