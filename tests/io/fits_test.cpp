#include <fitsio.h>

#include <cmath>

#include "folder.hpp"

namespace mlbpgd::io {
namespace {

using namespace std::string_literals;

/// A header from "KEY=value" lines, and the values, each padded to whole records.
std::string fits_unit(const std::string& lines, std::string values = "") {
  std::string header;
  for (const std::string_view line : split(lines, '\n')) {
    const auto parts = split(line, '=');
    header += concat(parts[0], std::string(8 - parts[0].size(), ' '), "= ", parts[1]);
    header.resize((header.size() + 79) / 80 * 80, ' ');
  }
  header += "END";
  header.resize(2880, ' ');
  values.resize((values.size() + 2879) / 2880 * 2880);
  return header + values;
}

std::string empty_primary(const std::string& lines) {
  return fits_unit("SIMPLE=T\nBITPIX=8\nNAXIS=0\nEXTEND=T\n" + lines);
}

/// Of two bytes.
std::string extension(const std::string& lines, const std::string& values = "ab") {
  return fits_unit(
      "XTENSION='IMAGE'\nBITPIX=8\nNAXIS=2\nNAXIS1=2\nNAXIS2=1\nPCOUNT=0\nGCOUNT=1\n" + lines,
      values);
}

std::string copy_of(const std::string& bytes) {
  write_image("out.fits", read_image<float>(save("a.fits", bytes)));
  return load("out.fits");
}

BOOST_FIXTURE_TEST_SUITE(fits_files, Folder)

BOOST_AUTO_TEST_CASE(fits_gives_true_values_and_keeps_all_but_their_encoding) {
  const std::string name = "sky[1].fits";
  save(
      name,
      fits_unit("SIMPLE=T\nBITPIX=8\nNAXIS=0\nEXTEND=T\nOBJECT='M 31'\nEXPTIME=1") +
          fits_unit("XTENSION='IMAGE'\nBITPIX=16\nNAXIS=2\nNAXIS1=3\nNAXIS2=1\nPCOUNT=0\nGCOUNT=1\n"
                    "INHERIT=T\nBZERO=32768\nBLANK=7\nCRVAL1=10.68\nEXPTIME=2\nCHECKSUM='abc'",
                    "\x80\0\x7f\xff\0\7"s));
  const auto image = read_image<float>(name);
  write_image("out.fits", image);
  for (const auto& each : {image, read_image<float>("out.fits")}) {
    BOOST_CHECK(each.shape == Extents({1, 3}));
    BOOST_CHECK(each.values[0] == 0 && each.values[1] == 65535 && std::isnan(each.values[2]));
  }
  const std::string written = load("out.fits");
  BOOST_CHECK_EQUAL(written.size(), 2 * 2880);
  for (const char* kept : {"M 31", "10.68", "EXPTIME = 2"}) {
    BOOST_CHECK_MESSAGE(contains(written, kept), kept);
  }
  for (const char* stale : {"BZERO", "BLANK", "CHECKSUM", "XTENSION", "EXPTIME = 1"}) {
    BOOST_CHECK_MESSAGE(!contains(written, stale), stale);
  }
}

BOOST_AUTO_TEST_CASE(fits_needs_its_values_but_not_their_padding) {
  const std::string whole = fits_unit("SIMPLE=T\nBITPIX=8\nNAXIS=1\nNAXIS1=2", "\3\4");
  check_image(save("a.fits", whole.substr(0, 2882)), {2}, "X", {3, 4});
  check_unreadable(save("a.fits", whole.substr(0, 2881)), "truncated");
  check_unreadable(
      save("a.fits", fits_unit("SIMPLE=T\nBITPIX=8\nNAXIS=2\nNAXIS1=99999\nNAXIS2=99999")),
      "truncated");
  check_unreadable(save("a.fits", fits_unit("SIMPLE=T\nBITPIX=8\nNAXIS=0") +
                                      fits_unit("XTENSION='BINTABLE'\nBITPIX=8\nNAXIS=2\nNAXIS1="
                                                "0\nNAXIS2=0\nPCOUNT=0\nGCOUNT=1\nTFIELDS=0")),
                   "only tables");
}

BOOST_AUTO_TEST_CASE(compressed_fits_is_read_as_the_image_it_holds) {
  const Values values = ramp(2 * 9 * 7);
  std::vector<short> counts(values.begin(), values.end());
  for (const char* name : {"a.fits[compress Rice 4,4]", "a.fits.gz"}) {
    int status = 0;
    fitsfile* file = nullptr;
    long first[]{1, 1, 1};
    long extents[]{7, 9, 2};
    fits_create_file(&file, name, &status);
    fits_create_img(file, SHORT_IMG, 3, extents, &status);
    fits_write_subset(file, TSHORT, first, extents, counts.data(), &status);
    BOOST_REQUIRE_EQUAL(fits_close_file(file, &status), 0);
  }
  check_image("a.fits.gz", {2, 9, 7}, "QYX", values);
  write_image("out.fits", check_image("a.fits", {2, 9, 7}, "QYX", values));
  BOOST_CHECK(!contains(load("out.fits"), "ZCMPTYPE") && !contains(load("out.fits"), "TFORM"));
  check_slices(SliceReader("a.fits"), values);

  std::string bytes = load("a.fits");
  bytes[bytes.find("ZTILE1  =") + 29] = '0';
  check_unreadable(save("a.fits", bytes), "tiles have no size");
}

BOOST_AUTO_TEST_CASE(an_extension_inherits_only_if_it_says_so) {
  const std::string primary = empty_primary("OBJECT='M 31'\nHISTORY=flat\nCD1_1=1\nCRVAL1=10");
  for (const char* lines : {"CDELT1=2", "CDELT1=2\nINHERIT=F"}) {
    const std::string written = copy_of(primary + extension(lines));
    BOOST_CHECK(contains(written, "CDELT1") && !contains(written, "M 31") &&
                !contains(written, "CRVAL1"));
  }
  const std::string written = copy_of(primary + extension("CDELT1=2\nINHERIT=T"));
  BOOST_CHECK(contains(written, "M 31") && contains(written, "CRVAL1"));
  BOOST_CHECK(!contains(written, "HISTORY") && !contains(written, "CD1_1"));
}

BOOST_AUTO_TEST_CASE(the_tables_that_a_header_names_go_with_it) {
  const std::string lookup = extension("EXTNAME='WCSDVARR'\nEXTVER=2", "lookup");
  const std::string detector = extension("EXTNAME='D2IMARR'", "detector");
  const std::string listed = extension("EXTNAME='WCS-TAB'", "listed");
  const std::string image = extension("CPDIS1='Lookup'\nD2IMDIS1='LOOKUP'\nPS3_0='WCS-TAB'");
  const std::string written = copy_of(empty_primary("A=1") + lookup + image +
                                      extension("EXTNAME='ERR'") + detector + listed);
  BOOST_CHECK(written.substr(2 * 2880) == lookup + detector + listed &&
              contains(written, "EXTEND  ="));
  BOOST_CHECK(check_image("out.fits", {1, 2}, "YX", {'a', 'b'}).warnings.empty());
  BOOST_CHECK_EQUAL(copy_of(empty_primary("A=1") + extension("A=2") + lookup).size(), 2 * 2880);
  BOOST_CHECK(contains(
      read_image<float>(save("a.fits", empty_primary("A=1") + image)).warnings.at(0), "lacks"));
}

BOOST_AUTO_TEST_CASE(wavelength_frequency_time_and_stokes_are_not_depth) {
  const std::string sky = "CTYPE1='RA---TAN'\nCTYPE2='DEC--TAN'\n";
  for (const auto& [lines, axes] : std::vector<std::pair<std::string, std::string>>{
           {"CTYPE3='WAVE-LOG'", "QCYX"},
           {"CTYPE3='FREQ'\nCTYPE4='STOKES'", "CCYX"},
           {"CTYPE4='VELO-LSR'", "CQYX"},
           {"CTYPE3='UTC'", "QTYX"},
           {"CUNIT3='GHz'", "QCYX"},
           {sky + "CTYPE3='LINEAR'", "QCYX"},
           {"CTYPE3='Z'\nCUNIT3='um'", "QQYX"},
           {"CTYPE1='AWAV'\nCTYPE2='RA---TAN'\nCTYPE3='DEC--TAN'", "QYXC"}}) {
    save("a.fits",
         fits_unit("SIMPLE=T\nBITPIX=8\nNAXIS=4\nNAXIS1=1\nNAXIS2=1\nNAXIS3=2\nNAXIS4=1\n" + lines,
                   "ab"));
    check_image("a.fits", {1, 2, 1, 1}, axes, {'a', 'b'});
  }
  check_image(save("a.fits", empty_primary("A=1") + extension("CTYPE1='WAVE'")), {1, 2}, "YX",
              {'a', 'b'});
}

BOOST_AUTO_TEST_CASE(a_pixel_size_is_written_as_coordinates) {
  Metadata metadata;
  metadata.pixel_size = {0.065, 0.07, 3e-5, "micron"};
  write_image("a.fits", {2, 1, 3}, ramp(6).data(), metadata);
  const PixelSize size = read_image<float>("a.fits").metadata.pixel_size;
  BOOST_CHECK_EQUAL(concat(size.x, ' ', size.y, ' ', size.z, size.unit), "0.065 0.07 3e-05um");
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace
}  // namespace mlbpgd::io
