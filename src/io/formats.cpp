#include "io/formats.hpp"

#include <algorithm>
#include <array>
#include <string_view>

#include "io/module.hpp"
#include "io/mrc/mrc_header.hpp"
#include "io/nikon/xtekct.hpp"
#include "io/refusal.hpp"
#include "io/unfinished.hpp"
#include "io_config.hpp"

namespace mlbpgd::io {
namespace {

using namespace std::string_view_literals;

struct Format {
  const char* name;
  /// The Meson option that builds it.
  const char* option;
  /// Null if the build left it out.
  Codec (*codec)();
  bool writes;
  std::array<std::string_view, 6> extensions;
  std::array<std::string_view, 2> signatures;
};

Codec hdf5_codec() { return load_module("hdf5"); }

constexpr std::string_view hdf5_signature = "\x89HDF\r\n\x1a\n";

// clang-format off
constexpr Format mrc{"MRC", "", mrc_codec, true,
                     {".mrc", ".mrcs", ".st", ".ali", ".rec", ".map"}, {}};
constexpr std::array<Format, 12> formats{{
    {"TIFF", "tiff", MLBPGD_TIFF ? tiff_codec : nullptr, true,
     {".tif", ".tiff"}, {"II*\0"sv, "MM\0*"sv}},
    {"TIFF", "tiff", MLBPGD_TIFF ? bigtiff_codec : nullptr, true,
     {".btf", ".tf8"}, {"II+\0"sv, "MM\0+"sv}},
    {"TIFF", "tiff", MLBPGD_TIFF ? ome_tiff_codec : nullptr, true, {".ome.tif", ".ome.tiff"}, {}},
    {"TIFF", "tiff", MLBPGD_TIFF ? ome_bigtiff_codec : nullptr, true, {".ome.btf", ".ome.tf8"}, {}},
    {"PNG", "png", MLBPGD_PNG ? png_codec : nullptr, true, {".png"}, {"\x89PNG"}},
    {"JPEG", "jpeg", MLBPGD_JPEG ? jpeg_codec : nullptr, false,
     {".jpg", ".jpeg"}, {"\xff\xd8\xff"}},
    // The second signature is gzip's: of these formats, only FITS is commonly wrapped in it.
    {"FITS", "fits", MLBPGD_FITS ? fits_codec : nullptr, true,
     {".fits", ".fit", ".fts"}, {"SIMPLE  =", "\x1f\x8b"}},
    {"NPY", "", npy_codec, true, {".npy"}, {"\x93NUMPY"}},
    {"HDF5", "hdf5", MLBPGD_HDF5 ? hdf5_codec : nullptr, false, {".h5", ".hdf5"}, {hdf5_signature}},
    {"NeXus", "hdf5", MLBPGD_HDF5 ? hdf5_codec : nullptr, false, {".nxs", ".nx"}, {}},
    mrc,
    {"DeltaVision", "", mrc_codec, false, {".dv", ".r3d"}, {}},
}};
// clang-format on

Codec codec_of(const Format& format) {
  if (format.codec == nullptr) {
    refuse("this build has no ", format.name, " support; configure it with -D", format.option,
           "=enabled");
  }
  return format.codec();
}

const Format* format_named_by(const std::string& path) {
  const std::string last = extension_of(path);
  if (last.empty()) return nullptr;
  for (const std::string& extension :
       {extension_of(path.substr(0, path.size() - last.size())) + last, last}) {
    for (const Format& format : formats) {
      const auto& known = format.extensions;
      if (std::count(known.begin(), known.end(), extension) > 0) return &format;
    }
  }
  return nullptr;
}

const Format* format_signed(std::string_view head) {
  for (const Format& format : formats) {
    for (const std::string_view signature : format.signatures) {
      if (!signature.empty() && starts_with(head, signature)) return &format;
    }
  }
  return nullptr;
}

const Format& format_of(const InputFile& file) {
  if (file.size() == 0) refuse("is empty");
  // MRC begins with its width, which may spell another format's signature.
  if (has_mrc_header(file)) return mrc;
  const std::string head = file.head(16);
  const std::string& path = file.path();
  if (starts_with(head, "\x1f\x8b") && has_mrc_extension(path.substr(0, path.rfind(".gz")))) {
    refuse("is compressed with gzip; unpack it first");
  }
  if (const Format* format = format_signed(head)) return *format;

  // HDF5 may follow a block of the user's own, whose size is a power of two.
  std::string signature(hdf5_signature.size(), '\0');
  for (std::uint64_t offset = 512; offset + signature.size() <= file.size(); offset *= 2) {
    file.read(offset, signature.data(), signature.size());
    if (signature == hdf5_signature) return *format_signed(signature);
  }
  if (starts_with(head, "PK\3\4")) refuse("is a ZIP archive, such as .npz; unpack it first");
  // Its reader can say what is wrong with a damaged one.
  if (has_mrc_stamp(file) || has_mrc_extension(path)) return mrc;
  refuse("is not a TIFF, PNG, JPEG, FITS, NPY, MRC or HDF5 file: it begins with ", excerpt(head));
}

}  // namespace

std::unique_ptr<Decoder> open_file(const std::string& path) {
  return naming(path, [&] {
    InputFile file(path);
    if (is_xtekct(path)) return open_xtekct(file);
    const Codec codec = codec_of(format_of(file));
    std::unique_ptr<Decoder> decoder = codec.open(std::move(file));
    if (is_marked_unfinished(path))
      decoder->header.warnings.push_back(path + " is marked as an unfinished result");
    return decoder;
  });
}

std::unique_ptr<Decoder> open_noting_links(const std::string& path, Links& links) {
  return naming(path, [&] {
    InputFile file(path, &links);
    if (is_xtekct(path)) return open_xtekct(file);
    const Format& format = format_of(file);
    const bool has_links = format.codec == hdf5_codec || format.codec == mrc_codec;
    return has_links ? codec_of(format).open(std::move(file)) : nullptr;
  });
}

Codec codec_for_output(const std::string& path) {
  const Format* format = format_named_by(path);
  if (format != nullptr && format->writes) return codec_of(*format);
  refuse(format == nullptr ? "its extension names no output format"
                           : concat(format->name, " can be read but not written"),
         "; use .tif, .fits, .npy, .mrc or .png");
}

std::string tagged_name(const std::string& path, const std::string& tag) {
  std::size_t stem = path.size() - extension_of(path).size();
  if (extension_of(path.substr(0, stem)) == ".ome") stem -= 4;
  return path.substr(0, stem) + tag + path.substr(stem);
}

bool keeps_values(const std::string& path) {
  const Format* format = format_named_by(path);
  return format != nullptr && format->writes && format->name != "PNG"sv;
}

bool has_image_extension(const std::string& path) {
  const bool packed = ends_with(path, ".gz") || ends_with(path, ".fz");
  const Format* format = format_named_by(packed ? path.substr(0, path.size() - 3) : path);
  return format != nullptr && format->name != "NeXus"sv;
}

bool has_mrc_extension(const std::string& path) {
  const Format* format = format_named_by(path);
  return format != nullptr && format->codec == mrc_codec;
}

}  // namespace mlbpgd::io
