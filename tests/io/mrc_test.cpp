#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>

#include "folder.hpp"
#include "io/samples.hpp"
#include "support/sample_data.hpp"

namespace mlbpgd::io {
namespace {

/// Builds a file word by word, numbered from 1 as the standard numbers them.
class Mrc {
 public:
  Mrc(int mode, int columns, int rows, int sections, bool big_endian = false)
      : big_endian_(big_endian) {
    words(1, std::vector{columns, rows, sections, mode}).words(17, std::vector{1, 2, 3});
    bytes.replace(208, 6, big_endian ? "MAP \x11\x11" : "MAP DD");
  }

  template <class T>
  Mrc& words(std::size_t first, const std::vector<T>& values) {
    for (const T value : values) bytes.replace(4 * (first++ - 1), 4, packed(value));
    return *this;
  }
  Mrc& word(std::size_t number, int value) { return words(number, std::vector{value}); }

  template <class T>
  Mrc& add(const Values& values) {
    for (const double value : values) bytes += packed(static_cast<T>(value));
    return *this;
  }

  /// DeltaVision's, from this byte on.
  Mrc& shorts(std::size_t offset, const std::vector<std::int16_t>& values) {
    for (std::size_t i = 0; i < values.size(); ++i)
      bytes.replace(offset + 2 * i, 2, packed(values[i]));
    return *this;
  }

  std::string saved(const std::string& name = "a.mrc") const { return save(name, bytes); }

  std::string bytes = std::string(1024, '\0');

 private:
  template <class T>
  std::string packed(T value) const {
    std::string text(reinterpret_cast<const char*>(&value), sizeof value);
    if (big_endian_ != big_endian_host) std::reverse(text.begin(), text.end());
    return text;
  }

  bool big_endian_;
};

template <class T>
T word_of(const std::string& bytes, std::size_t number) {
  T value;
  std::memcpy(&value, &bytes.at(4 * (number - 1)), sizeof value);
  return value;
}

BOOST_FIXTURE_TEST_SUITE(mrc, Folder)

BOOST_AUTO_TEST_CASE(every_mode_is_read_in_both_byte_orders_with_or_without_stamps) {
  for (const bool big : {false, true}) {
    const std::vector<std::pair<Mrc, Values>> cases{
        {Mrc(0, 2, 1, 1, big).add<std::int8_t>({-100, 7}), {-100, 7}},
        {Mrc(1, 2, 1, 1, big).add<std::int16_t>({-300, 7}), {-300, 7}},
        {Mrc(2, 2, 1, 1, big).add<float>({-0.25, 7}), {-0.25, 7}},
        {Mrc(6, 2, 1, 1, big).add<std::uint16_t>({60000, 7}), {60000, 7}},
        {Mrc(12, 2, 1, 1, big).add<std::uint16_t>({0xbe00, 0x4700}), {-1.5, 7}}};
    for (auto [file, values] : cases) {
      check_image(file.saved("a.dat"), {1, 2}, "YX", values);
      check_image(file.word(54, big ? 0x44440000 : 0x1111).saved("a.dat"), {1, 2}, "YX", values);
      check_image(file.word(53, 0).word(54, 0).saved("a.dat"), {1, 2}, "YX", values);
    }
  }
  // This width begins as gzip does.
  const Values row = ramp(0x8b1f);
  check_image(Mrc(2, 0x8b1f, 1, 1).add<float>(row).saved(), {1, row.size()}, "YX", row);
}

BOOST_AUTO_TEST_CASE(bytes_are_unsigned_where_imod_or_their_range_says_so) {
  Mrc file = Mrc(0, 2, 1, 1).add<std::uint8_t>({200, 7});
  check_image(file.word(39, 1146047817).saved(), {1, 2}, "YX", {200, 7});
  check_image(file.word(40, 1).saved(), {1, 2}, "YX", {-56, 7});
  check_image(file.word(39, 0).words<float>(20, {7, 200}).saved(), {1, 2}, "YX", {200, 7});
}

BOOST_AUTO_TEST_CASE(any_order_of_axes_gives_zyx_after_an_extended_header) {
  const std::array extents{5, 4, 3};
  const std::array strides{1, 5, 20};
  std::array axes{0, 1, 2};
  do {
    const auto [a, b, c] = axes;
    Mrc file(1, extents[a], extents[b], extents[c]);
    file.words<int>(17, {a + 1, b + 1, c + 1}).word(23, 1).word(24, 13);
    file.words<int>(8, {5, 4, 3}).words<float>(11, {100, 120, 150}).bytes += std::string(13, 'x');
    for (int i = 0; i < 60; ++i) {
      const int value = i % extents[a] * strides[a] + i / extents[a] % extents[b] * strides[b] +
                        i / extents[a] / extents[b] * strides[c];
      file.add<std::int16_t>({static_cast<double>(value)});
    }
    const PixelSize size =
        check_image(file.saved(), {3, 4, 5}, "ZYX", ramp(60)).metadata.pixel_size;
    BOOST_CHECK_EQUAL(concat(size.x, ' ', size.y, ' ', size.z, size.unit), "2 3 5nm");
    check_slices(SliceReader("a.mrc"), ramp(60));
  } while (std::next_permutation(axes.begin(), axes.end()));

  Mrc(2, 2, 1, 2).word(18, 1).add<float>(ramp(4)).saved();
  BOOST_CHECK(contains(check_image("a.mrc", {2, 1, 2}, "QYX", ramp(4)).warnings.at(0), "MAPC"));
}

BOOST_AUTO_TEST_CASE(deltavision_has_channels_time_points_and_microns) {
  for (const bool big : {false, true}) {
    Mrc file(7, 2, 1, 24, big);
    file.word(53, 0).word(54, 0).words<int>(8, {1, 1, 1}).words<float>(11, {0.125, 0.125, 0.5});
    file.shorts(96, {-16224}).shorts(196, {2, 528, 615}).add<std::int32_t>(ramp(48));
    check_image(file.shorts(180, {3, 0}).saved("a.dv"), {2, 3, 4, 1, 2}, "CTZYX", ramp(48));
    check_image(file.shorts(180, {3, 1}).saved("a.dv"), {3, 4, 2, 1, 2}, "TZCYX", ramp(48));
    check_image(file.shorts(180, {3, 2}).saved("a.dv"), {3, 2, 4, 1, 2}, "TCZYX", ramp(48));
    const Metadata found =
        check_image(file.shorts(180, {12, 2}).saved("a"), {12, 2, 1, 2}, "TCYX", ramp(48)).metadata;
    BOOST_CHECK_EQUAL(concat(found.pixel_size.x, ' ', found.pixel_size.z, found.pixel_size.unit),
                      "0.125 0.5micron");
    BOOST_CHECK(found.optics.channels.at(1).emission == 615.0);
    check_unreadable(file.shorts(180, {5, 0}).saved("a.dv"), "24 sections make no stacks");
    check_unreadable(file.shorts(180, {3, 3}).saved("a.dv"), "order of sections is 3");
    check_unreadable(file.shorts(96, {0}).saved(), "its mode is 7");
  }
  const Mrc bytes = Mrc(0, 2, 1, 1).word(53, 0).shorts(96, {-16224}).add<std::uint8_t>({200, 7});
  check_image(bytes.saved("a.dv"), {1, 2}, "YX", {200, 7});
}

BOOST_AUTO_TEST_CASE(a_bad_file_is_refused_by_its_cause) {
  check_unreadable(Mrc(3, 1, 1, 1).add<float>({0}).saved(), "complex integers (MRC mode 3)");
  check_unreadable(Mrc(4, 1, 1, 1, true).add<double>({0}).saved(), "complex numbers (MRC mode 4)");
  check_unreadable(Mrc(9, 1, 1, 1).saved(), "its mode is 9");
  check_unreadable(Mrc(2, 4, -4, 1).saved(), "1 x -4 x 4");
  check_unreadable(Mrc(2, 1, 1, 1).word(24, -4).saved(), "header of -4 bytes");
  check_unreadable(Mrc(2, 1, 1, 1).word(24, INT32_MAX).add<float>({0}).saved(), "truncated");
  check_unreadable(Mrc(2, 4, 4, 4).add<float>(ramp(63)).saved("a.dat"), "truncated");
  check_unreadable(Mrc(0, 9000, 9000, 9000).word(53, 0).word(54, 0).saved("a.st"), "truncated");
  check_unreadable(Mrc(2, INT32_MAX, INT32_MAX, INT32_MAX).saved(), "too large");
  check_unreadable(save("a.mrc", Mrc(2, 1, 1, 1).bytes.substr(0, 500)), "truncated");
  check_unreadable(save("a.map", std::string(2000, 'x')), "is not MRC");
  check_unreadable(save("a.map.gz", "\x1f\x8b\x08"), "unpack it first");
}

BOOST_AUTO_TEST_CASE(streamed_output_has_its_statistics_and_voxel_size) {
  Values values = ramp(3 * 200 * 400);
  for (double& value : values) value = 1e7 + std::fmod(value, 4);
  values[5] = 1e7 - 3;
  values[6] = 1e7 + 6;
  Metadata metadata;
  metadata.pixel_size = {0.5, 0.25, 2, "micron"};
  SliceWriter<double> writer("a.rec", {3, 200, 400}, metadata);
  writer.append(values.data(), 7);
  writer.append(&values[7], values.size() - 7);
  writer.commit();

  const PixelSize size = check_image("a.rec", {3, 200, 400}, "ZYX", values).metadata.pixel_size;
  BOOST_CHECK_EQUAL(concat(size.x, ' ', size.y, ' ', size.z, size.unit), "500 250 2000nm");
  const std::string bytes = load("a.rec");
  BOOST_CHECK_EQUAL(word_of<int>(bytes, 4), 2);
  BOOST_CHECK_EQUAL(word_of<float>(bytes, 20), 1e7 - 3);
  BOOST_CHECK_EQUAL(word_of<float>(bytes, 21), 1e7 + 6);
  BOOST_CHECK_SMALL(word_of<float>(bytes, 22) - (1e7 + 1.5), 0.51);
  BOOST_CHECK_CLOSE(word_of<float>(bytes, 55), std::sqrt(1.25F), 0.02);

  write_image("a.mrc", {2}, Values{1, NAN}.data());
  BOOST_CHECK_LT(word_of<float>(load("a.mrc"), 21), word_of<float>(load("a.mrc"), 20));
  BOOST_CHECK_LT(word_of<float>(load("a.mrc"), 55), 0);
  check_refused("a.mrc", "too large", [] { write_image("a.mrc", {1}, Values{1e300}.data()); });
}

BOOST_AUTO_TEST_CASE(output_holds_images_volumes_and_stacks_of_them) {
  const auto write = [](const Extents& shape, const char* axes) {
    Metadata metadata;
    metadata.axes = axes;
    write_image("a.mrc", shape, ramp(24).data(), metadata);
    return "a.mrc";
  };
  check_image(write({4, 6}, "YX"), {4, 6}, "YX", ramp(24));
  check_image(write({2, 3, 4}, "TYX"), {2, 3, 4}, "QYX", ramp(24));
  check_image(write({2, 1, 3, 2, 2}, "TCZYX"), {2, 3, 2, 2}, "TZYX", ramp(24));
  check_refused("a.mrc", "(YXS)", [&] { write({2, 4, 3}, "YXS"); });
  check_refused("a.mrc", "(ZCYX)", [&] { write({2, 3, 2, 2}, "ZCYX"); });
}

BOOST_AUTO_TEST_CASE(a_stack_takes_its_angles_from_the_tilt_file) {
  for (const char* name : {"a.b.st", "a.b.ali"}) Mrc(2, 4, 5, 3).add<float>(ramp(60)).saved(name);
  BOOST_CHECK(Scan("a.b.st").slice_axis == 1U && Scan("a.b.st").angles.empty());
  save("a.b.tlt", " -2.5\n  0.5\n  2.5\n");
  BOOST_CHECK(Scan("a.b.st").angles == Values({-2.5, 0.5, 2.5}));
  save("a.b.rawtlt", "-2\n0\n2\n");
  const Scan raw("a.b.st");
  BOOST_CHECK(raw.angles == Values({-2, 0, 2}) && raw.angle_unit == AngleUnit::degrees);
  BOOST_CHECK_EQUAL(Scan("a.b.ali").angle_source, "a.b.tlt");
  save("a.b.rawtlt", "-2\n0\n");
  check_refused("a.b.st", "3 views, but a.b.rawtlt has 2 angles", [] { Scan("a.b.st"); });
  BOOST_CHECK(Scan("a.b.st", ScanParts{false}).angles.empty());
}

BOOST_AUTO_TEST_CASE(a_folder_is_a_series_of_its_commoner_kind) {
  const Values values = ramp(4);
  for (const auto& [many, one] : {std::pair{".npy", ".mrc"}, {".mrc", ".npy"}}) {
    const std::string folder = concat("of", many, '/');
    std::filesystem::create_directory(folder);
    write_image(folder + "z1" + many, {1, 2}, values.data());
    write_image(folder + "z2" + many, {1, 2}, &values[2]);
    write_image(folder + "all" + one, {2, 2}, values.data());
    save(folder + "scan.nxs", "notes");
    check_image(folder, {2, 1, 2}, "QYX", values);
  }
}

BOOST_AUTO_TEST_CASE(the_sample_is_a_stack_of_projections, *testing::needs_sample_data()) {
  const Scan scan(testing::sample_path("tomography/savu/projections.mrc"));
  BOOST_CHECK_EQUAL(format_shape(scan.data.shape()), "91 x 135 x 160");
  BOOST_CHECK(scan.slice_axis == 1U && scan.data.header().warnings.empty());
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace
}  // namespace mlbpgd::io
