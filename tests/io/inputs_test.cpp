#include "io/inputs.hpp"

#include "folder.hpp"

namespace mlbpgd::io {
namespace {

namespace fs = std::filesystem;

std::string fingerprint_of(const std::string& path, const char* role = main_role) {
  return Input({role, path}, {}).fingerprint();
}

/// In place, and keeping its time.
void change_byte(const std::string& name, std::size_t offset) {
  const auto time = fs::last_write_time(name);
  std::fstream(name, std::ios::in | std::ios::out).seekp(static_cast<long>(offset)).put('!');
  fs::last_write_time(name, time);
}

BOOST_FIXTURE_TEST_SUITE(inputs, Folder)

BOOST_AUTO_TEST_CASE(every_member_of_a_series_counts) {
  fs::create_directory("film");
  for (const char* name : {"film/t0.npy", "film/t1.npy", "film/t2.npy"}) save(name, "frame");
  const std::string before = fingerprint_of("film");
  const Inputs inputs = reading("film");
  fs::last_write_time("film/t1.npy", fs::last_write_time("film/t1.npy") - std::chrono::hours(1));
  BOOST_CHECK_EQUAL(inputs.changed_file(), "film/t1.npy");
  BOOST_CHECK_NE(fingerprint_of("film"), before);
}

BOOST_AUTO_TEST_CASE(a_new_link_or_mode_is_no_change_but_a_new_byte_is) {
  const Inputs inputs = reading(save("a.npy", "values"));
  fs::create_hard_link("a.npy", "backup.npy");
  fs::permissions("a.npy", fs::perms::owner_all);
  BOOST_CHECK_EQUAL(inputs.changed_file(), "");
  save("b.npy", "valves");
  fs::last_write_time("b.npy", fs::last_write_time("a.npy"));
  fs::rename("b.npy", "a.npy");
  BOOST_CHECK_EQUAL(inputs.changed_file(), "a.npy");
}

BOOST_AUTO_TEST_CASE(large_data_is_sampled_and_a_mask_is_not) {
  constexpr std::size_t size = 20U << 20U;
  save("a", std::string(size, 'a'));
  save("b", std::string(size, 'b'));
  fs::last_write_time("b", fs::last_write_time("a"));
  BOOST_CHECK_NE(fingerprint_of("a"), fingerprint_of("b"));
  const std::string before = fingerprint_of("a", "--mask");
  change_byte("a", size - 1);
  BOOST_CHECK_NE(fingerprint_of("a", "--mask"), before);
}

BOOST_AUTO_TEST_CASE(a_tilt_file_is_an_input_if_it_is_read) {
  write_image("a.st", {2, 2, 2}, ramp(8).data());
  save("a.rawtlt", "0\n90\n");
  const Inputs with_angles = reading("a.st");
  const Inputs without({{main_role, "a.st"}, {"--mask", ""}});
  BOOST_CHECK_EQUAL(with_angles.file_at("./a.rawtlt"), "a.rawtlt");
  save("a.rawtlt", "0\n100\n");
  BOOST_CHECK_EQUAL(with_angles.changed_file(), "a.rawtlt");
  BOOST_CHECK_EQUAL(without.changed_file(), "");
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace
}  // namespace mlbpgd::io
