#define BOOST_TEST_MODULE mlbpgd
#include <boost/test/unit_test.hpp>
