#include "io/image_file.hpp"

#include <sys/resource.h>

#include <cmath>
#include <csignal>
#include <cstdio>

#include "folder.hpp"
#include "io/output_file.hpp"
#include "io_config.hpp"

#if MLBPGD_PNG
#include <png.h>
#endif
#if MLBPGD_JPEG
#include <jpeglib.h>
#endif

namespace mlbpgd::io {
namespace {

using namespace std::string_literals;
namespace fs = std::filesystem;

std::string npy(const std::string& type, const std::string& shape, const std::string& values,
                const std::string& fortran = "False") {
  const std::string header =
      "{'descr': " + type + ", 'fortran_order': " + fortran + ", 'shape': " + shape + ", }\n";
  return save("a.npy",
              concat("\x93NUMPY\1\0"s, static_cast<char>(header.size()), '\0', header, values));
}

std::ptrdiff_t files_here() { return std::distance(fs::directory_iterator("."), {}); }

BOOST_FIXTURE_TEST_SUITE(image_files, Folder)

BOOST_AUTO_TEST_CASE(npy_is_read_in_every_real_type_and_byte_order) {
  check_image(npy("'|b1'", "(2,)", "\0\1"s), {2}, "X", {0, 1});
  check_image(npy("'|i1'", "(2,)", "\xff\x7f"), {2}, "X", {-1, 127});
  check_image(npy("'<u2'", "(1L, 1L)", "\x01\xff"), {1, 1}, "YX", {65281});
  check_image(npy("'>i2'", "()", "\xff\xfe"), {1}, "X", {-2});
  check_image(npy("'>u4'", "(1,)", "\x80\0\0\0"s), {1}, "X", {0x1p31});
  check_image(npy("'<i8'", "(1,)", "\0\0\0\0\0\0\0\x80"s), {1}, "X", {-0x1p63});
  check_image(npy("'>f2'", "(3,)", "\xc1\0\0\1\x7c\0"s), {3}, "X", {-2.5, 0x1p-24, HUGE_VAL});
  check_image(npy("'>f4'", "(1,)", "\x3f\xc0\0\0"s), {1}, "X", {1.5});
  check_image(npy("'>f8'", "(1,)", "\xc0\x04\0\0\0\0\0\0"s), {1}, "X", {-2.5});
}

BOOST_AUTO_TEST_CASE(npy_in_fortran_order_gives_the_same_array) {
  std::string stored(120, '\0');
  for (int i = 0; i < 120; ++i)
    stored[i / 60 + i / 20 % 3 * 2 + i / 5 % 4 * 6 + i % 5 * 24] = static_cast<char>(i);
  check_image(npy("'|u1'", "(2, 3, 4, 5)", stored, "True"), {2, 3, 4, 5}, "QQYX", ramp(120));
  check_slices(SliceReader(npy("'|u1'", "(2, 2, 2)", "\0\4\2\6\1\5\3\7"s, "True")), ramp(8));
}

BOOST_AUTO_TEST_CASE(bad_npy_is_refused_by_its_cause) {
  check_unreadable(npy("'<c8'", "(1,)", "12345678"), "complex");
  check_unreadable(npy("[('a', '<f4')]", "(1,)", "1234"), "records");
  check_unreadable(npy("'|O'", "(1,)", "1234"), "pickled");
  check_unreadable(npy("'<f4'", "(2, 0)", ""), "empty");
  check_unreadable(npy("'<f4'", "(-1,)", ""), "damaged");
  check_unreadable(npy("'<f4'", "(100000, 100000)", "1234"), "truncated");
  check_unreadable(npy("'<f4'", "(4294967296, 4294967296)", "1234"), "too large");
  check_unreadable(npy("'<f4'", "(1,1,1,1,1,1,1,1,1)", "1234"), "9 axes");
}

BOOST_AUTO_TEST_CASE(the_content_decides_the_format) {
  fs::rename(npy("'|u1'", "(1,)", "\7"), "really_npy.tif");
  check_image("really_npy.tif", {1}, "X", {7});
  check_unreadable(save("page.tif", "<html>\x1b"), "begins with '<html>?'");
  check_unreadable(save("nothing.npy", ""), "is empty");
  check_unreadable("absent.npy", "No such file");
}

BOOST_AUTO_TEST_CASE(numbered_files_make_a_stack_in_the_order_of_their_numbers) {
  fs::create_directory("scan");
  const Values values = ramp(72);
  for (std::size_t i = 0; i < 12; ++i)
    write_image(concat("scan/c1_z", i, ".npy"), {2, 3}, &values[6 * i]);
  save("scan/notes.txt", "not an image");
  for (const char* name : {"scan", "scan/c1_z*.npy", "scan/c1_z%02d.npy"}) {
    BOOST_CHECK(check_image(name, {12, 2, 3}, "QYX", values).warnings.empty());
  }
  check_slices(SliceReader("scan"), values);
  check_refused("scan/c1_z3.npy", "is the input",
                [] { check_output("scan/c1_z3.npy", reading("scan")); });

  fs::remove("scan/c1_z5.npy");
  BOOST_CHECK(contains(read_image<float>("scan").warnings.at(0), "gap after c1_z4.npy"));
  write_image("scan/c1_z5.npy", {3, 2}, values.data());
  check_unreadable("scan", "c1_z5.npy is 3 x 2, but c1_z0.npy is 2 x 3");
  write_image("scan/c2_z0.npy", {2, 3}, values.data());
  check_unreadable("scan", "not one numbered series");
  check_unreadable("scan/x*.npy", "matches no");
  write_image("scan/c*.npy", {2}, values.data());
  check_image("scan/c*.npy", {2}, "X", {0, 1});
}

BOOST_AUTO_TEST_CASE(a_bad_output_path_is_found_before_the_work) {
  save("in.npy", "input");
  fs::create_symlink("in.npy", "soft.npy");
  fs::create_hard_link("in.npy", "hard.npy");
  fs::create_directory("folder.npy");
  const std::vector<std::pair<std::string, std::string>> cases{{"./in.npy", "is the input"},
                                                               {"soft.npy", "is the input"},
                                                               {"hard.npy", "is the input"},
                                                               {"folder.npy", "is a folder"},
                                                               {"absent/a.npy", "does not exist"},
                                                               {"a.bmp", "extension"},
                                                               {"a.jpg", "not written"}};
  for (const auto& bad : cases) {
    check_refused(bad.first, bad.second, [&] { check_output(bad.first, reading("in.npy")); });
  }
  check_output("new.NPY", reading("in.npy"));
  BOOST_CHECK_EQUAL(files_here(), 4);
}

BOOST_AUTO_TEST_CASE(a_failed_write_leaves_the_old_output_and_nothing_else) {
  save("out.npy", "old");
  const Values values = ramp(10000);
  rlimit usual{};
  getrlimit(RLIMIT_FSIZE, &usual);
  const rlimit tight{4096, usual.rlim_max};
  const auto handler = std::signal(SIGXFSZ, SIG_IGN);
  check_refused("out.npy", "cannot be written", [&] {
    const std::shared_ptr<void> restore(nullptr, [&](void*) { setrlimit(RLIMIT_FSIZE, &usual); });
    setrlimit(RLIMIT_FSIZE, &tight);
    write_image("out.npy", {values.size()}, values.data());
  });
  std::signal(SIGXFSZ, handler);
  check_refused("out.npy", "incomplete", [] { SliceWriter<float>("out.npy", {2, 2}).commit(); });
  BOOST_CHECK_EQUAL(load("out.npy"), "old");
  BOOST_CHECK_EQUAL(files_here(), 1);
}

BOOST_AUTO_TEST_CASE(replacing_a_file_keeps_its_links_and_permissions) {
  fs::permissions(save("report.json", "old"), fs::perms::owner_all);
  fs::create_symlink("report.json", "link.json");
  write_text("link.json", "new");
  BOOST_CHECK_EQUAL(load("report.json"), "new");
  BOOST_CHECK(fs::is_symlink("link.json"));
  BOOST_CHECK(fs::status("report.json").permissions() == fs::perms::owner_all);
}

BOOST_AUTO_TEST_CASE(slices_are_appended_to_every_format_that_this_build_has) {
  Values values = ramp(12);
  values.resize(18);
  for (const auto& [file, built] : {std::pair{"a.npy", 1},
                                    {"a.tif", MLBPGD_TIFF},
                                    {"a.btf", MLBPGD_TIFF},
                                    {"a.fits", MLBPGD_FITS}}) {
    const std::string name = file;
    if (built == 0) {
      check_refused(name, "this build has no", [&] { check_output(name, {}); });
      continue;
    }
    SliceWriter<double> writer(name, {3, 2, 3});
    writer.append(&values[0], 6);
    writer.append(&values[6], 6);
    BOOST_CHECK(!fs::exists(name));
    writer.append(&values[12], 6);
    writer.commit();
    check_image(name, {3, 2, 3}, "QYX", values);
    check_slices(SliceReader(name), values);
  }
}

BOOST_AUTO_TEST_CASE(sixteen_bits_span_the_values_and_read_back_in_their_units) {
  Values values = ramp(2 * 300 * 500);
  for (double& value : values) value = 1e-3 * std::sin(value) + 5e-4;
  for (const auto& [name, axes] :
       {std::pair{"a.tif", "ZYX"}, {"a.tif", "YXC"}, {"a.ome.tif", "CYX"}, {"a.fits", "QYX"}}) {
    if (ends_with(name, "tif") && MLBPGD_TIFF == 0) continue;
    if (ends_with(name, "fits") && MLBPGD_FITS == 0) continue;
    Metadata metadata;
    metadata.axes = axes;
    const ValueScale scale =
        write_image(name, {2, 300, 500}, values.data(), metadata, OutputType::uint16).value();
    BOOST_CHECK(std::abs(scale.offset + 5e-4) < 1e-9 && std::abs(65535 * scale.step - 2e-3) < 1e-9);
    BOOST_CHECK_LT(fs::file_size(name), 2 * values.size() + 6000);
    const Image<double> back = read_image<double>(name);
    BOOST_CHECK(
        std::equal(values.begin(), values.end(), back.values.begin(), back.values.end(),
                   [&](double a, double b) { return std::abs(a - b) < 0.501 * scale.step; }));
    write_image(name, back);
    BOOST_CHECK(read_image<double>(name).values == back.values);
  }
  check_refused("a.npy", "scale", [] { check_output_shape("a.npy", {2}, {}, OutputType::uint16); });
  write_image("a.npy", {1}, Values{0.1}.data(), {}, OutputType::float32);
  check_image("a.npy", {1}, "X", {0.1F});
}

#if MLBPGD_PNG
/// Two rows of the same packed bytes. The palette's entry i is (i, 2i, 3i).
std::string png(int colour, int bits, png_uint_32 width, std::string row, int interlace) {
  std::FILE* file = std::fopen("a.png", "wb");
  png_structp writer = png_create_write_struct(PNG_LIBPNG_VER_STRING, nullptr, nullptr, nullptr);
  png_infop info = png_create_info_struct(writer);
  png_init_io(writer, file);
  png_set_IHDR(writer, info, width, 2, bits, colour, interlace, 0, 0);
  const png_color palette[]{{0, 0, 0}, {1, 2, 3}, {2, 4, 6}};
  if (colour == PNG_COLOR_TYPE_PALETTE) png_set_PLTE(writer, info, palette, 3);
  png_set_gAMA(writer, info, 0.3);
  png_bytep rows[]{reinterpret_cast<png_bytep>(row.data()),
                   reinterpret_cast<png_bytep>(row.data())};
  png_set_rows(writer, info, rows);
  png_write_png(writer, info, PNG_TRANSFORM_IDENTITY, nullptr);
  png_destroy_write_struct(&writer, &info);
  std::fclose(file);
  return "a.png";
}

BOOST_AUTO_TEST_CASE(png_gives_its_stored_samples) {
  for (const int interlace : {PNG_INTERLACE_NONE, PNG_INTERLACE_ADAM7}) {
    check_image(png(PNG_COLOR_TYPE_GRAY, 1, 2, "\x80", interlace), {2, 2}, "YX", {1, 0, 1, 0});
    check_image(png(PNG_COLOR_TYPE_GRAY, 16, 2, "\1\2\xff\xff", interlace), {2, 2}, "YX",
                {258, 65535, 258, 65535});
    check_image(png(PNG_COLOR_TYPE_PALETTE, 2, 1, "\x80", interlace), {2, 1, 3}, "YXS",
                {2, 4, 6, 2, 4, 6});
    BOOST_CHECK(
        check_image(png(PNG_COLOR_TYPE_GA, 8, 1, "\5\6", interlace), {2, 1, 2}, "YXS", {5, 6, 5, 6})
            .metadata.has_alpha);
  }
  check_unreadable(save("cut.png", load("a.png").substr(0, load("a.png").size() - 20)),
                   "truncated");
}

BOOST_AUTO_TEST_CASE(png_output_is_one_picture_from_black_to_white) {
  const Values values{1000, 1100, NAN, 1510, 1002, 1004};
  write_image("a.png", {2, 3}, values.data());
  check_image("a.png", {2, 3}, "YX", {0, 50, 0, 255, 1, 2});
  Metadata planar;
  planar.axes = "SYX";
  write_image("a.png", {3, 1, 2}, values.data(), planar);
  check_image("a.png", {1, 2, 3}, "YXS", {0, 0, 1, 50, 255, 2});
  check_refused("a.png", "not 3 x 1 x 2", [] { check_output_shape("a.png", {3, 1, 2}); });
}
#endif

#if MLBPGD_JPEG
BOOST_AUTO_TEST_CASE(jpeg_is_read_whole_or_refused) {
  jpeg_compress_struct jpeg{};
  jpeg_error_mgr errors{};
  jpeg.err = jpeg_std_error(&errors);
  jpeg_create_compress(&jpeg);
  std::FILE* file = std::fopen("a.jpg", "wb");
  jpeg_stdio_dest(&jpeg, file);
  jpeg.image_width = 8;
  jpeg.image_height = 16;
  jpeg.input_components = 1;
  jpeg.in_color_space = JCS_GRAYSCALE;
  jpeg_set_defaults(&jpeg);
  jpeg_set_quality(&jpeg, 100, TRUE);
  jpeg_start_compress(&jpeg, TRUE);
  // Flat blocks come through unchanged.
  std::vector<JSAMPLE> pixels(64, 30);
  pixels.resize(128, 200);
  for (JSAMPROW row = pixels.data(); jpeg.next_scanline < 16; row += 8)
    jpeg_write_scanlines(&jpeg, &row, 1);
  jpeg_finish_compress(&jpeg);
  jpeg_destroy_compress(&jpeg);
  std::fclose(file);

  check_image("a.jpg", {16, 8}, "YX", {pixels.begin(), pixels.end()});
  check_unreadable(save("cut.jpg", load("a.jpg").substr(0, load("a.jpg").size() - 5)), "truncated");
}
#endif

BOOST_AUTO_TEST_SUITE_END()

}  // namespace
}  // namespace mlbpgd::io
