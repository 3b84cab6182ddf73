#include <tiffio.h>

#include <cstring>

#include "folder.hpp"
#include "io/input_file.hpp"
#include "io/length_unit.hpp"
#include "io/result_file.hpp"

namespace mlbpgd::io {
namespace {

using namespace std::string_literals;

/// A file that libtiff writes. Its bytes, page after page, are `stored`, or else 0, 1, 2 ...
struct Tiff {
  std::size_t pages = 1;
  std::uint32_t height = 2;
  std::uint32_t width = 3;
  int bits = 8;
  int samples = 1;
  int format = SAMPLEFORMAT_UINT;
  int photometric = PHOTOMETRIC_MINISBLACK;
  int compression = COMPRESSION_NONE;
  bool planar = false;
  bool tiled = false;
  const char* mode = "w";
  std::string description;
  std::string stored;
  std::function<void(TIFF*)> more_tags = [](TIFF*) {};

  std::string write() const {
    const std::size_t planes = planar ? samples : 1;
    const std::size_t row_bytes = (width * samples / planes * bits + 7) / 8;
    std::string bytes = stored;
    while (bytes.size() < pages * planes * height * row_bytes)
      bytes += static_cast<char>(bytes.size());
    TIFF* tiff = TIFFOpen("a.tif", mode);
    char* row = bytes.data();
    for (std::size_t page = 0; page < pages; ++page) {
      set_tags(tiff, page);
      for (std::uint32_t plane = 0; plane < planes; ++plane, row += height * row_bytes) {
        const auto sample = static_cast<std::uint16_t>(plane);
        if (tiled) write_tiles(tiff, row, row_bytes, sample);
        for (std::uint32_t y = 0; !tiled && y < height; ++y)
          TIFFWriteScanline(tiff, row + y * row_bytes, y, sample);
      }
      TIFFWriteDirectory(tiff);
    }
    TIFFClose(tiff);
    return "a.tif";
  }

  void set_tags(TIFF* tiff, std::size_t page) const {
    TIFFSetField(tiff, TIFFTAG_IMAGELENGTH, height);
    TIFFSetField(tiff, TIFFTAG_IMAGEWIDTH, width);
    TIFFSetField(tiff, TIFFTAG_BITSPERSAMPLE, bits);
    TIFFSetField(tiff, TIFFTAG_SAMPLESPERPIXEL, samples);
    TIFFSetField(tiff, TIFFTAG_SAMPLEFORMAT, format);
    TIFFSetField(tiff, TIFFTAG_PHOTOMETRIC, samples == 3 ? PHOTOMETRIC_RGB : photometric);
    TIFFSetField(tiff, TIFFTAG_COMPRESSION, compression);
    TIFFSetField(tiff, TIFFTAG_PLANARCONFIG, planar ? PLANARCONFIG_SEPARATE : PLANARCONFIG_CONTIG);
    TIFFSetField(tiff, tiled ? TIFFTAG_TILELENGTH : TIFFTAG_ROWSPERSTRIP, tiled ? 16 : 2);
    if (tiled) TIFFSetField(tiff, TIFFTAG_TILEWIDTH, 16);
    if (page == 0 && !description.empty())
      TIFFSetField(tiff, TIFFTAG_IMAGEDESCRIPTION, description.c_str());
    more_tags(tiff);
  }

  void write_tiles(TIFF* tiff, const char* rows, std::size_t row_bytes,
                   std::uint16_t sample) const {
    const std::size_t pixel = row_bytes / width;
    for (std::uint32_t top = 0; top < height; top += 16) {
      for (std::uint32_t left = 0; left < width; left += 16) {
        std::string tile(256 * pixel, '\0');
        for (std::uint32_t y = top; y < std::min(height, top + 16); ++y) {
          std::memcpy(&tile[(y - top) * 16 * pixel], rows + y * row_bytes + left * pixel,
                      std::min(16U, width - left) * pixel);
        }
        TIFFWriteTile(tiff, tile.data(), left, top, 0, sample);
      }
    }
  }
};

std::string described(std::size_t pages, const std::string& description) {
  Tiff tiff;
  tiff.pages = pages;
  tiff.description = description;
  return tiff.write();
}

std::string ome(const std::string& attributes, const std::string& inside) {
  return "<OME UUID='here'><Image><Pixels Type='uint8' SizeX='3' SizeY='2' " + attributes + ">" +
         inside + "</Pixels></Image></OME>";
}

BOOST_FIXTURE_TEST_SUITE(tiff_files, Folder)

BOOST_AUTO_TEST_CASE(every_way_of_storing_a_stack_gives_the_same_values) {
  Tiff tiff;
  tiff.pages = 3;
  tiff.height = 19;
  tiff.width = 21;
  tiff.bits = 16;
  const Values values = ramp(3 * 19 * 21);
  const std::vector<std::uint16_t> counts(values.begin(), values.end());
  tiff.stored.assign(reinterpret_cast<const char*>(counts.data()), 2 * counts.size());
  for (const int compression :
       {COMPRESSION_NONE, COMPRESSION_LZW, COMPRESSION_ADOBE_DEFLATE, COMPRESSION_PACKBITS}) {
    for (const char* mode : {"wl", "wb", "w8"}) {
      for (const bool tiled : {false, true}) {
        tiff.compression = compression;
        tiff.mode = mode;
        tiff.tiled = tiled;
        check_image(tiff.write(), {3, 19, 21}, "QYX", values);
        check_slices(SliceReader("a.tif"), values);
      }
    }
  }
}

BOOST_AUTO_TEST_CASE(packed_samples_start_anew_on_each_row) {
  Tiff tiff;
  tiff.bits = 12;
  tiff.stored = "\x00\x1f\xff\x80\x00\x12\x34\x56\x78\x90"s;
  check_image(tiff.write(), {2, 3}, "YX", {1, 4095, 2048, 0x123, 0x456, 0x789});
  tiff.format = SAMPLEFORMAT_INT;
  check_image(tiff.write(), {2, 3}, "YX", {1, -1, -2048, 0x123, 0x456, 0x789});
  tiff.format = SAMPLEFORMAT_UINT;
  tiff.bits = 1;
  tiff.stored = "\xa0\x60";
  check_image(tiff.write(), {2, 3}, "YX", {1, 0, 1, 0, 1, 1});
  tiff.format = SAMPLEFORMAT_COMPLEXIEEEFP;
  tiff.bits = 64;
  check_unreadable(tiff.write(), "complex");
}

BOOST_AUTO_TEST_CASE(colour_is_never_depth) {
  Tiff tiff;
  tiff.samples = 3;
  write_image("out.tif", check_image(tiff.write(), {2, 3, 3}, "YXS", ramp(18)));
  check_image("out.tif", {2, 3, 3}, "YXS", ramp(18));
  tiff.planar = true;
  write_image("out.tif", check_image(tiff.write(), {3, 2, 3}, "SYX", ramp(18)));
  check_image("out.tif", {3, 2, 3}, "SYX", ramp(18));
}

BOOST_AUTO_TEST_CASE(a_palette_gives_colours_unless_it_is_a_lookup_table_of_imagej) {
  Tiff tiff;
  tiff.height = 1;
  tiff.width = 2;
  tiff.photometric = PHOTOMETRIC_PALETTE;
  std::vector<std::uint16_t> red(256, 10 * 257);
  std::vector<std::uint16_t> other(256, 20 * 257);
  red[1] = 65535;
  tiff.more_tags = [&](TIFF* file) {
    TIFFSetField(file, TIFFTAG_COLORMAP, red.data(), other.data(), other.data());
  };
  check_image(tiff.write(), {1, 2, 3}, "YXS", {10, 20, 20, 255, 20, 20});
  tiff.description = "ImageJ=1.53f\n";
  check_image(tiff.write(), {1, 2}, "YX", {0, 1});
}

BOOST_AUTO_TEST_CASE(thumbnails_and_pages_of_another_size_are_left_out) {
  Tiff other;
  other.mode = "a";
  other.width = 1;
  described(2, "");
  BOOST_CHECK_EQUAL(check_image(other.write(), {2, 2, 3}, "QYX", ramp(12)).warnings.size(), 1);
  other.more_tags = [](TIFF* file) {
    TIFFSetField(file, TIFFTAG_SUBFILETYPE, FILETYPE_REDUCEDIMAGE);
  };
  described(2, "");
  BOOST_CHECK(check_image(other.write(), {2, 2, 3}, "QYX", ramp(12)).warnings.empty());
}

BOOST_AUTO_TEST_CASE(a_hyperstack_comes_out_as_it_went_in) {
  Tiff tiff;
  tiff.pages = 12;
  tiff.description =
      "ImageJ=1.53f\nimages=12\nchannels=2\nslices=3\nframes=2\nmode=composite\nunit="
      "micron\nspacing=0.3\nmax=5.0\n";
  tiff.more_tags = [](TIFF* file) {
    TIFFSetField(file, TIFFTAG_XRESOLUTION, 8.0);
    TIFFSetField(file, TIFFTAG_YRESOLUTION, 2.5);
  };
  write_image("out.tif", check_image(tiff.write(), {2, 3, 2, 2, 3}, "TZCYX", ramp(72)));
  const PixelSize size =
      check_image("out.tif", {2, 3, 2, 2, 3}, "TZCYX", ramp(72)).metadata.pixel_size;
  BOOST_CHECK_EQUAL(concat(size.x, ' ', size.y, ' ', size.z, size.unit), "0.125 0.4 0.3micron");
  const std::string bytes = load("out.tif");
  BOOST_CHECK(contains(bytes, "mode=composite") && !contains(bytes, "max="));
  // ImageJ looks at the first directory alone.
  BOOST_CHECK(contains(
      bytes, std::string(reinterpret_cast<const char*>(ramp(72).data()), 72 * sizeof(double))));
}

BOOST_AUTO_TEST_CASE(an_imagej_stack_may_have_one_directory) {
  Metadata stack;
  stack.axes = "ZYX";
  write_image("a.tif", {5, 2, 3}, ramp(30).data(), stack);
  std::string bytes = load("a.tif");
  std::uint16_t entries = 0;
  std::memcpy(&entries, &bytes[8], 2);
  std::uint32_t second_directory = 0;
  std::memcpy(&second_directory, &bytes[10 + 12 * entries], 4);
  bytes.replace(10 + 12 * entries, 4, 4, '\0').resize(second_directory);
  check_image(save("a.tif", bytes), {5, 2, 3}, "ZYX", ramp(30));
  check_slices(SliceReader("a.tif"), ramp(30));
  bytes.replace(bytes.find("slices=5"), 8, "unknown=");
  check_image(save("a.tif", bytes), {5, 2, 3}, "ZYX", ramp(30));
  bytes.pop_back();
  check_unreadable(save("a.tif", bytes), "truncated");
}

BOOST_AUTO_TEST_CASE(a_description_that_contradicts_the_file_is_refused) {
  check_unreadable(described(1, "ImageJ=1\nimages=5\n"), "description gives 5");
  check_unreadable(described(4, "ImageJ=1\nimages=6\nchannels=2\nslices=3\n"), "the file has 4");
  check_unreadable(described(1, "ImageJ=1\nslices=-2\n"), "slices is '-2'");
  check_unreadable(described(1, "ImageJ=1\nslices=2000000000\nframes=2000000000\n"), "too large");
  check_unreadable(described(2, ome("DimensionOrder='XYZCT' SizeZ='3'", "")), "the file has 2");
  check_unreadable(described(1, "ImageJ=1\nchannels=72787974\nslices=32\n"), "pages; the limit is");
  check_unreadable(described(2, "<OME><Image>"), "damaged OME-XML");
}

BOOST_AUTO_TEST_CASE(no_truncation_passes_for_a_shorter_stack) {
  Tiff tiff;
  tiff.pages = 3;
  const std::string bytes = load(tiff.write());
  for (std::size_t size = 4; size < bytes.size(); ++size) {
    check_unreadable(save("cut.tif", bytes.substr(0, size)), "truncated");
  }
}

BOOST_AUTO_TEST_CASE(ome_places_each_plane_and_keeps_its_xml) {
  const std::string attributes =
      "DimensionOrder='XYZCT' SizeZ='2' SizeC='2' PhysicalSizeX='0.1' PhysicalSizeZ='0.5'";
  described(4, ome(attributes,
                   "<Channel Name='DAPI'/><TiffData IFD='2' PlaneCount='2'/><TiffData FirstC='1' "
                   "IFD='0' PlaneCount='2'/>"));
  Values values = ramp(24);
  std::rotate(values.begin(), values.begin() + 12, values.end());
  write_image("out.tif", check_image("a.tif", {2, 2, 2, 3}, "CZYX", values));
  const Metadata kept = check_image("out.tif", {2, 2, 2, 3}, "CZYX", values).metadata;
  BOOST_CHECK(kept.pixel_size.x == 0.1 && kept.pixel_size.z == 0.5);
  BOOST_CHECK(contains(kept.ome_xml, "DAPI") && contains(kept.ome_xml, "Type=\"double\""));

  Metadata renamed = kept;
  renamed.axes = "TZYX";
  write_image("out.tif", {2, 2, 2, 3}, values.data(), renamed);
  check_image("out.tif", {2, 2, 2, 3}, "TZYX", values);

  described(2, ome(attributes,
                   "<TiffData PlaneCount='2'><UUID>there</UUID></TiffData><TiffData FirstC='1' "
                   "PlaneCount='2'><UUID>here</UUID></TiffData>"));
  BOOST_CHECK(contains(check_image("a.tif", {2, 2, 3}, "ZYX", ramp(12)).warnings.at(0),
                       "2 of the 4 planes"));
}

BOOST_AUTO_TEST_CASE(optics_are_those_of_the_file_s_own_image_and_channel) {
  const auto write = [](const std::string& uuid) {
    const std::string pixels = "<Pixels SizeX='3' SizeY='2' DimensionOrder='XYZCT' ";
    return described(
        1, "<OME UUID='" + uuid +
               "'><Instrument ID='i'><Objective ID='o' LensNA='0.3'/></Instrument>"
               "<Instrument ID='j'><Objective ID='p' LensNA='1.4'/></Instrument>"
               "<Image><ObjectiveSettings ID='o'/>" +
               pixels +
               "><Channel EmissionWavelength='400'/>"
               "<TiffData><UUID>a</UUID></TiffData></Pixels></Image>"
               "<Image><InstrumentRef ID='j'/>" +
               pixels +
               "SizeC='2'><Channel EmissionWavelength='500'/>"
               "<Channel EmissionWavelength='600'/><TiffData IFD='0'><UUID>b</UUID></TiffData>"
               "<TiffData FirstC='1' IFD='0'><UUID>c</UUID></TiffData></Pixels></Image></OME>");
  };
  const auto optics_of = [](const std::string& path) {
    const Metadata metadata = read_image<float>(path).metadata;
    std::string text = concat(metadata.axes, ' ', metadata.optics.numerical_aperture.value_or(0));
    for (const auto& channel : metadata.optics.channels)
      text += concat(' ', channel.emission.value_or(0));
    return text;
  };
  BOOST_CHECK_EQUAL(optics_of(write("a")), "YX 0.3 400");
  BOOST_CHECK_EQUAL(optics_of(write("c")), "YX 1.4 600");
  std::filesystem::rename(write("b"), "part0.tif");
  std::filesystem::rename(write("b"), "part1.tif");
  BOOST_CHECK_EQUAL(optics_of("part*.tif"), "QYX 1.4 500");
  std::filesystem::rename(write("c"), "part1.tif");
  BOOST_CHECK_EQUAL(optics_of("part*.tif"), "CYX 1.4 500 600");
  std::filesystem::rename(write("a"), "part2.tif");
  BOOST_CHECK(contains(read_image<float>("part*.tif").warnings.back(), "different optics"));
}

BOOST_AUTO_TEST_CASE(ome_is_recognised_under_a_namespace_prefix) {
  described(2,
            "<o:OME><o:Image><o:Pixels DimensionOrder='XYCTZ' SizeX='3' SizeY='2' "
            "SizeC='2'/></o:Image></o:OME>");
  check_image("a.tif", {2, 2, 3}, "CYX", ramp(12));
}

BOOST_AUTO_TEST_CASE(any_axes_survive_a_round_trip) {
  for (const char* axes : {"QQYX", "CZYX", "ZCYX", "TYXS", "QCYX"}) {
    Metadata metadata;
    metadata.axes = axes;
    write_image("a.tif", {2, 4, 5, 3}, ramp(120).data(), metadata);
    check_image("a.tif", {2, 4, 5, 3}, axes, ramp(120));
  }
  check_image(described(2, R"({"shape": [9, 20, 30]})"), {2, 2, 3}, "QYX", ramp(12));
}

BOOST_AUTO_TEST_CASE(micro_managers_second_description_gives_the_axes) {
  for (const char* mode : {"wl", "wb", "wl8"}) {
    Tiff tiff;
    tiff.mode = mode;
    tiff.pages = 6;
    tiff.description = "<OME><BinaryOnly MetadataFile='Pos0.ome.tif'/></OME>";
    tiff.more_tags = [](TIFF* file) {
      TIFFSetField(file, TIFFTAG_MAKE, "ImageJ=1\nchannels=2\nslices=3\n");
    };
    BOOST_CHECK(
        contains(check_image(tiff.write(), {6, 2, 3}, "QYX", ramp(36)).warnings.at(0), "--axes"));
    // Tag 271 of type ASCII becomes a second tag 270.
    std::string bytes = load("a.tif");
    bytes[mode[1] == 'l' ? bytes.find("\x0f\1\2\0"s) : bytes.find("\1\x0f\0\2"s) + 1] = '\x0e';
    BOOST_CHECK(check_image(save("a.tif", bytes), {3, 2, 2, 3}, "ZCYX", ramp(36)).warnings.empty());
  }
  const std::string pixels = "<Image><Pixels SizeX='3' SizeY='2' DimensionOrder='XYZCT' Size";
  described(2, "<OME UUID='b'>" + pixels +
                   "Z='2'><TiffData><UUID>a</UUID></TiffData></Pixels></Image>" + pixels +
                   "C='2'><TiffData><UUID>b</UUID></TiffData></Pixels></Image></OME>");
  write_image("out.tif", check_image("a.tif", {2, 2, 3}, "CYX", ramp(12)));
  check_image("out.tif", {2, 2, 3}, "CYX", ramp(12));
}

BOOST_AUTO_TEST_CASE(pixel_sizes_keep_their_length_in_every_unit) {
  const auto check_nanometres = [](const std::string& lines, double resolution, int unit) {
    Tiff tiff;
    tiff.pages = 2;
    tiff.description = "ImageJ=1\nimages=2\n" + lines;
    tiff.more_tags = [&](TIFF* file) {
      for (const int tag : {TIFFTAG_XRESOLUTION, TIFFTAG_YRESOLUTION})
        TIFFSetField(file, tag, resolution);
      TIFFSetField(file, TIFFTAG_RESOLUTIONUNIT, unit);
    };
    for (const char* name : {"out.tif", "out.ome.tif"}) {
      write_image(name, read_image<float>(tiff.write()));
      const PixelSize size = read_image<float>(name).metadata.pixel_size;
      BOOST_CHECK_CLOSE(convert_length(size.x, size.unit, "nm"), 50, 1e-4);
      BOOST_CHECK_CLOSE(convert_length(size.z, size.unit, "nm"), 300, 1e-4);
    }
    return load("out.ome.tif");
  };
  BOOST_CHECK(contains(check_nanometres("unit=nm\nzunit=\\u00B5m\nspacing=0.3", 0.02, RESUNIT_NONE),
                       R"(PhysicalSizeZ="300" PhysicalSizeZUnit="nm")"));
  BOOST_CHECK(!contains(check_nanometres("unit=um\nspacing=0.3", 2e5, RESUNIT_CENTIMETER), "Unit"));
  BOOST_CHECK(contains(check_nanometres("unit=Angstroms\nspacing=3000", 0.002, RESUNIT_NONE),
                       "XUnit=\"\u00c5\""));
  described(
      1, ome("DimensionOrder='XYZCT' PhysicalSizeX='2' PhysicalSizeZ='500' PhysicalSizeZUnit='nm'",
             ""));
  BOOST_CHECK_EQUAL(read_image<float>("a.tif").metadata.pixel_size.z, 0.5);
}

BOOST_AUTO_TEST_CASE(a_file_named_ome_holds_ome_xml_or_is_refused) {
  Metadata metadata;
  for (const auto& [axes, attributes] :
       {std::pair{"QQYX", R"("XYZTC" SizeX="3" SizeY="5" SizeZ="4" SizeT="2" SizeC="1")"},
        {"CYXS", R"(SizeX="5" SizeY="4" SizeC="6" SizeZ="1" SizeT="1")"}}) {
    metadata.axes = axes;
    write_image("a.OME.tiff", {2, 4, 5, 3}, ramp(120).data(), metadata);
    BOOST_CHECK(contains(load("a.OME.tiff"), attributes) &&
                read_image<double>("a.OME.tiff").values == ramp(120));
  }
  metadata.axes = "CCYX";
  check_refused("a.ome.tif", "(CCYX)", [&] {
    check_output_shape("a.ome.tif", {2, 2, 2, 2}, metadata);
  });
}

BOOST_AUTO_TEST_CASE(what_imagej_cannot_open_gets_a_warning) {
  Metadata colour;
  colour.axes = "YXS";
  BOOST_CHECK(contains(check_output_shape("a.tif", {4, 4, 3}, colour).at(0), "uint16"));
  BOOST_CHECK(check_output_shape("a.tif", {4, 4, 3}, colour, OutputType::uint16).empty());
  BOOST_CHECK(contains(check_output_shape<double>("a.tif", {4, 4}).at(0), "doubles"));
  BOOST_CHECK(check_output_shape<double>("a.tif", {4, 4}, {}, OutputType::float32).empty());
  const Extents huge{1025, 1024, 1024};
  BOOST_CHECK(contains(check_output_shape("a.ome.tif", huge).at(0), "BigTIFF"));

  // The values of a stack past 4 GiB are a hole here.
  ResultFile<float>("a.tif", huge, {}, OutputType::computed).start_lasting();
  const std::string head = InputFile("a.unfinished.tif").head(1000);
  BOOST_CHECK(head[2] + head[3] == TIFF_VERSION_CLASSIC && contains(head, "images=1025"));
  BOOST_CHECK(SliceReader("a.unfinished.tif").shape() == huge);
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace
}  // namespace mlbpgd::io
