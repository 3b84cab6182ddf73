#include "cli/axis_names.hpp"

#include <algorithm>
#include <optional>

#include "cli/console.hpp"
#include "cli/frames.hpp"
#include "cli/values.hpp"
#include "io/text.hpp"
#include "job/frame_axes.hpp"

namespace mlbpgd::cli {
namespace {

struct NamedAxes {
  explicit NamedAxes(const std::string& text) {
    for (std::size_t at = 0; at < text.size();) {
      const char letter = text[at++];
      if (!io::contains("TCSZYX", letter) || io::contains(letters, letter)) {
        throw UsageError(
            "expected distinct letters of TCSZYX, perhaps with lengths as in ZC2YX, not '" + text +
            "'");
      }
      const std::size_t end = std::min(text.find_first_not_of(io::digits, at), text.size());
      letters += letter;
      lengths.push_back(
          end == at ? 0 : static_cast<std::size_t>(parse_count(text.substr(at, end - at))));
      at = end;
    }
  }

  bool allow(const io::Extents& shape) const {
    return std::equal(
        lengths.begin(), lengths.end(), shape.begin(), shape.end(),
        [](std::size_t given, std::size_t real) { return given == 0 || given == real; });
  }

  std::string letters;
  /// 0 where none is given.
  io::Extents lengths;
};

/// The shape with its pages regrouped; one length may be left to follow from the others.
std::optional<io::Extents> regrouped(const NamedAxes& named, const io::Header& image) {
  const std::size_t leading = named.letters.find('Y');
  if (leading == std::string::npos || named.letters.size() - leading > image.shape.size())
    return {};
  const auto page = image.shape.end() - static_cast<std::ptrdiff_t>(named.letters.size() - leading);
  io::Extents shape(named.lengths.begin(),
                    named.lengths.begin() + static_cast<std::ptrdiff_t>(leading));
  if (std::count(shape.begin(), shape.end(), 0) > 1 ||
      std::count(shape.begin(), shape.end(), 0) == static_cast<std::ptrdiff_t>(leading))
    return {};
  std::size_t pages = 1;
  for (auto extent = image.shape.begin(); extent != page; ++extent) pages *= *extent;
  for (const std::size_t length : shape) {
    if (length > 0 && pages % length != 0) return {};
    if (length > 0) pages /= length;
  }
  const auto open = std::find(shape.begin(), shape.end(), 0);
  if (open == shape.end() && pages > 1) return {};
  if (open != shape.end()) *open = pages;
  shape.insert(shape.end(), page, image.shape.end());
  return named.allow(shape) ? std::optional(shape) : std::nullopt;
}

void rename_axes(const std::string& text, const std::string& path, io::Header& image) {
  const NamedAxes named(text);
  const std::optional<io::Extents> shape =
      named.allow(image.shape) ? image.shape : regrouped(named, image);
  if (!shape) {
    throw InputError("--axes " + text + " does not fit " + path + ", which is " + Axes(image).text +
                     "; to split its pages, give lengths that divide their number, as in ZC2YX");
  }
  io::Metadata& metadata = image.metadata;
  const auto after_colour = [](const std::string& letters) {
    return letters.size() - std::min(letters.find('S'), letters.size());
  };
  if (after_colour(named.letters) != after_colour(metadata.axes)) metadata.has_alpha = false;
  metadata.axes = named.letters;
  image.shape = *shape;
}

}  // namespace

std::string parse_axes(const std::string& text) {
  const NamedAxes checked(text);
  return text;
}

void name_axes(const std::string& text, const std::string& path, bool psf_has_depth,
               io::Header& image, Session& session) {
  if (!text.empty()) return rename_axes(text, path, image);
  if (std::string& axes = image.metadata.axes; image.metadata.has_separate_planes) {
    if (!psf_has_depth) std::replace(axes.begin(), axes.end(), 'Q', 'T');
    // Older programs marked volumes so too.
    return session.warn(path + " is marked as a stack of separate images" +
                        (psf_has_depth ? ", but is taken for a volume, as the PSF is one"
                                       : ", so each is taken on its own") +
                        "; --axes ZYX says that it is a volume, and --axes TYX that it is not");
  }
  job::NamedShape named{image.shape, image.metadata.axes};
  job::Notes notes;
  if (named.letters == "QYX" && job::guess_colour(named, notes))
    image.metadata.axes = named.letters;
  session.tell(notes);
}

}  // namespace mlbpgd::cli
