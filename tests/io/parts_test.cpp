// Arrays that are read and written a box at a time, and the mark of an unfinished result.
#include "io/array_reader.hpp"
#include "io/folder.hpp"
#include "io/result_file.hpp"
#include "io/table/table.hpp"
#include "io/unfinished.hpp"
#include "io_config.hpp"

namespace mlbpgd::io {
namespace {

namespace fs = std::filesystem;

const Extents shape{6, 9, 7};
constexpr std::size_t size = std::size_t{6} * 9 * 7;

std::vector<std::string> extensions() {
  std::vector<std::string> all{".npy", ".mrc"};
  if (MLBPGD_TIFF) all.insert(all.end(), {".tif", ".btf"});
  if (MLBPGD_FITS) all.emplace_back(".fits");
  return all;
}

/// Each of these sets covers the array once: by planes, rows, columns, and tiles.
std::vector<std::vector<Box>> partitions() {
  std::vector<std::vector<Box>> sets(4);
  for (std::size_t i = 6; i-- > 0;) sets[0].push_back({63 * i, {9, 7}, {7, 1}});
  for (std::size_t i = 0; i < 9; ++i) sets[1].push_back({7 * i, {6, 7}, {63, 1}});
  for (std::size_t i = 0; i < 7; ++i) sets[2].push_back({i, {6, 9}, {63, 7}});
  const Box whole{0, {6, 9, 7}, {63, 7, 1}};
  for (std::size_t i = 0; i < 8; ++i) {
    const Index at{i / 4 * 3, i / 2 % 2 * 4, i % 2 * 3};
    sets[3].push_back(whole.crop(at, {3, at[1] == 0 ? 4U : 5U, at[2] == 0 ? 3U : 4U}));
  }
  // As the samples of a colour picture.
  sets.emplace_back();
  for (std::size_t i = 0; i < 3; ++i) sets.back().push_back({i, {6, 21}, {63, 3}});
  return sets;
}

/// In a ramp, a value is its own offset.
Values offsets_in(const Box& box) {
  Values values;
  for (std::size_t i = 0; i < box.shape[0]; ++i) {
    for (std::size_t j = 0; j < box.shape[1]; ++j) {
      for (std::size_t k = 0; k < box.shape[2]; ++k)
        values.push_back(static_cast<double>(box.offset + i * box.strides[0] + j * box.strides[1] +
                                             k * box.strides[2]));
    }
  }
  return values;
}

void put(ResultFile<double>& file, const Box& box) {
  const Values values = offsets_in(box);
  file.put(box, {values.data(), box.shape});
}

void check_boxes(const std::string& name) {
  for (const std::vector<Box>& boxes : partitions()) {
    ArrayReader<double> reader(name);
    Values values;
    for (const Box& box : boxes) {
      reader.read(box, values);
      BOOST_CHECK_MESSAGE(values == offsets_in(box), concat(name, " at ", box.offset));
    }
  }
}

}  // namespace

BOOST_FIXTURE_TEST_SUITE(parts, Folder)

BOOST_AUTO_TEST_CASE(any_box_of_any_format_holds_its_own_values) {
  const Values values = ramp(size);
  for (const std::string& extension : extensions()) {
    write_image("a" + extension, shape, values.data());
    check_boxes("a" + extension);
    for (std::size_t plane = 0; plane < 6; ++plane)
      write_image(concat("plane", plane, extension), {9, 7}, &values[63 * plane]);
    check_boxes("plane*" + extension);
  }
}

BOOST_AUTO_TEST_CASE(so_does_one_that_must_be_decoded_with_others) {
  Values transposed(size);
  for (std::size_t i = 0; i < size; ++i)
    transposed[(i % 7 * 9 + i / 7 % 9) * 6 + i / 63] = static_cast<double>(i);
  write_image("a.npy", shape, transposed.data());
  std::string bytes = load("a.npy");
  check_boxes(save("a.npy", bytes.replace(bytes.find("False"), 5, "True ")));
}

BOOST_AUTO_TEST_CASE(boxes_in_any_order_make_the_same_file_as_the_whole_array) {
  for (const std::string& extension : extensions()) {
    for (const OutputType type : {OutputType::computed, OutputType::float32, OutputType::uint16}) {
      if (type == OutputType::uint16 && is_among(extension, {".npy", ".mrc"})) continue;
      write_image("whole" + extension, shape, ramp(size).data(), {}, type);
      for (const std::vector<Box>& boxes : partitions()) {
        const std::string name = "a" + extension;
        {
          ResultFile<double> first(name, shape, {}, type);
          first.start_lasting();
          put(first, boxes[0]);
          first.sync();
        }
        ResultFile<double> file(name, shape, {}, type);
        BOOST_CHECK(is_marked_unfinished(file.work_name()));
        BOOST_CHECK(read_image<double>(file.work_name()).shape == shape);
        BOOST_REQUIRE(file.take_up());
        for (std::size_t i = 1; i < boxes.size(); ++i) put(file, boxes[i]);
        file.commit();
        BOOST_CHECK_MESSAGE(load(name) == load("whole" + extension), name);
        BOOST_CHECK(!is_marked_unfinished(name) && !fs::exists(file.work_name()));
      }
    }
  }
}

BOOST_AUTO_TEST_CASE(a_work_file_of_another_size_is_not_taken_up) {
  ResultFile<float>("a.npy", {5, 5}, {}, OutputType::computed).start_lasting();
  BOOST_CHECK(!ResultFile<float>("a.npy", {5, 6}, {}, OutputType::computed).take_up());
  BOOST_CHECK(!ResultFile<float>("b.npy", {5, 5}, {}, OutputType::computed).take_up());
}

BOOST_AUTO_TEST_CASE(an_unfinished_result_says_so_and_spares_finished_files) {
  std::vector<std::string> all = extensions();
  if (MLBPGD_PNG) all.emplace_back(".png");
  const Box box{0, {9, 7}, {7, 1}};
  for (const std::string& extension : all) {
    const auto save_unfinished = [&] {
      ResultFile<double> file("a" + extension, {9, 7}, {}, OutputType::computed);
      put(file, box);
      return file.save_unfinished().path;
    };
    BOOST_CHECK_EQUAL(save_unfinished(), "a" + extension);
    BOOST_CHECK_EQUAL(save_unfinished(), "a" + extension);
    const Image<double> marked = read_image<double>("a" + extension);
    BOOST_CHECK(contains(marked.warnings.at(0), "unfinished"));
    write_image("a" + extension, marked);
    BOOST_CHECK(!is_marked_unfinished("a" + extension));
    const std::string finished = load("a" + extension);
    BOOST_CHECK_EQUAL(save_unfinished(), "a.unfinished" + extension);
    BOOST_CHECK(load("a" + extension) == finished &&
                is_marked_unfinished("a.unfinished" + extension));
  }
  BOOST_CHECK_EQUAL(unfinished_name("in.put/a.b.OME.tif"), "in.put/a.b.unfinished.OME.tif");
}

BOOST_AUTO_TEST_CASE(a_marked_table_still_reads) {
  for (const char* name : {"a.csv", "a.npy"}) {
    write_table(name, {3, 1, {0.5, 0.25, 0.25}, {}, {}}, true);
    BOOST_CHECK(is_marked_unfinished(name));
    BOOST_CHECK(read_table(name, TableKind::list).values == (Values{0.5, 0.25, 0.25}));
  }
}

BOOST_AUTO_TEST_CASE(the_mark_moves_no_value_whatever_the_length_of_the_header) {
  if (MLBPGD_FITS == 0) return;
  Metadata metadata;
  for (int cards = 0; cards < 40; ++cards) {
    metadata.fits_cards.emplace_back("HISTORY kept");
    ResultFile<double> file("a.fits", {9, 7}, metadata, OutputType::computed);
    put(file, {0, {9, 7}, {7, 1}});
    file.commit();
    BOOST_CHECK(read_image<double>("a.fits").values == ramp(63));
  }
}

BOOST_AUTO_TEST_CASE(a_disk_without_room_is_found_before_anything_is_written) {
  const ResultFile<double> file("a.npy", {1U << 20U, 1U << 20U}, {}, OutputType::computed);
  if (fs::space(".").available >> 43U > 0) return;
  check_refused("a.npy", "8388608 MiB of disk space", [&] { file.check_room(); });
  BOOST_CHECK(fs::is_empty("."));
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace mlbpgd::io
