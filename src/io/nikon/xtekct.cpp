#include "io/nikon/xtekct.hpp"

#include <cmath>
#include <filesystem>
#include <map>

#include "io/refusal.hpp"
#include "io/series.hpp"

namespace mlbpgd::io {
namespace {

/// Real ones have a few kilobytes, and an angle list a few hundred.
constexpr std::size_t most_nikon_bytes = std::size_t{1} << 26U;

std::string whole_text(const InputFile& file) {
  if (file.size() > most_nikon_bytes) refuse("is too large for a Nikon scan's description");
  return file.head(static_cast<std::size_t>(file.size()));
}

/// The keys of the section [XTekCT].
class XtekKeys {
 public:
  explicit XtekKeys(const InputFile& file) {
    const std::string text = whole_text(file);
    std::string section;
    bool helical = extension_of(file.path()) != ".xtekct";
    for (const std::string_view untrimmed : split(text, '\n')) {
      const std::string_view line = trim(untrimmed);
      if (const std::size_t equals = line.find('='); equals == npos && ends_with(line, "]")) {
        section = lowercase(line);
        helical = helical || contains(section, "heli");
      } else if (equals != npos && ends_with(section, "[xtekct]")) {
        values_[lowercase(trim(line.substr(0, equals)))] = trim(line.substr(equals + 1));
      }
    }
    if (helical || number("VerticalStep", 0) != 0)
      refuse("is a helical scan; only a circular orbit is supported");
    if (values_.empty()) refuse("has no section [XTekCT]");
    if (const double tilt = number("ObjectTilt", 0); tilt != 0) {
      refuse(
          "has an ObjectTilt of ", tilt,
          " degrees; an axis that leans towards the source, as in laminography, is not supported");
    }
  }

  std::string text(const std::string& key, const std::string& usual = "") const {
    const auto found = values_.find(lowercase(key));
    return found == values_.end() ? usual : found->second;
  }
  double number(const std::string& key, std::optional<double> usual = {}) const {
    const std::string given = text(key);
    if (given.empty() && usual) return *usual;
    if (given.empty()) refuse("has no ", key);
    const std::optional<double> value = parse_number(given);
    if (!value || !std::isfinite(*value))
      refuse("its ", key, " is ", excerpt(given), ", not a number");
    return *value;
  }
  double positive(const std::string& key) const {
    if (number(key) <= 0) refuse("its ", key, " is ", number(key), "; it must be above 0");
    return number(key);
  }
  std::size_t count(const std::string& key) const {
    if (positive(key) > 1e9 || number(key) != std::floor(number(key)))
      refuse("its ", key, " is ", number(key), ", not a count");
    return static_cast<std::size_t>(number(key));
  }

 private:
  std::map<std::string, std::string> values_;
};

/// The lines that begin with a view's number and its angle, after any others.
std::vector<double> listed_nikon_angles(const InputFile& file) {
  std::string text = whole_text(file);
  std::replace_if(
      text.begin(), text.end(), [](char letter) { return letter == ':' || letter == '\t'; }, ' ');
  std::vector<double> angles;
  for (const std::string_view line : split(text, '\n')) {
    std::vector<std::string_view> words = split(trim(line), ' ');
    words.erase(std::remove(words.begin(), words.end(), std::string_view()), words.end());
    if (words.empty()) continue;
    const std::optional<double> angle = words.size() > 1 ? parse_number(words[1]) : std::nullopt;
    if (parse_count(words[0]) && angle) {
      angles.push_back(*angle);
    } else {
      angles.clear();
    }
  }
  return angles;
}

class WhiteLevel : public Decoder {
 public:
  WhiteLevel(double level, std::size_t detectors) : row_(detectors, level) {
    header.shape = {1, 1, detectors};
    header.metadata.axes = unnamed_axes(3);
    layout = layout_of(header);
  }
  void read(const Block& /*block*/, const Destination& destination) override {
    destination.store({Number::real, 64, false}, row_.data(), row_.size());
  }

 private:
  std::vector<double> row_;
};

class XtekDecoder : public Decoder {
 public:
  explicit XtekDecoder(const InputFile& file)
      : keys_(file),
        folder_(std::filesystem::path(file.path()).parent_path()),
        links_(file.links()) {
    const Extents stated{keys_.count("Projections"), keys_.count("DetectorPixelsY"),
                         keys_.count("DetectorPixelsX")};
    const std::string pattern = find_views(std::filesystem::path(file.path()).stem());
    views_ = open_array(pattern);
    header = views_->header;
    if (header.shape.size() != 3 || header.shape[0] < stated[0] || header.shape[1] != stated[1] ||
        header.shape[2] != stated[2]) {
      refuse("states ", format_shape(stated), " (views, rows, detectors), but ", pattern, " is ",
             format_shape(header.shape));
    }
    if (header.shape[0] > stated[0]) {
      header.warnings.push_back(concat("only the first ", stated[0], " of the ", header.shape[0],
                                       " pictures are projections; the rest are left out"));
    }
    header.shape = stated;
    header.metadata = {};
    header.metadata.axes = unnamed_axes(3);
    header.metadata.pixel_size = {keys_.positive("DetectorPixelSizeX"),
                                  keys_.positive("DetectorPixelSizeY"), 0,
                                  keys_.text("Units", "mm")};
    layout = views_->layout;
    layout.planes = stated[0];
  }

  void read(const Block& block, const Destination& destination) override {
    views_->read(block, destination);
  }
  std::optional<std::size_t> slice_axis() const override { return 1; }
  std::unique_ptr<Decoder> field(Field kind) override {
    if (kind == Field::dark) return nullptr;
    return std::make_unique<WhiteLevel>(keys_.positive("WhiteLevel"), layout.row_length);
  }

  AngleList angles() override {
    AngleList list{{}, "degrees", "AngularStep"};
    for (const std::string& name :
         {name_ + ".ang", name_ + "_ctdata.txt", std::string("_ctdata.txt")}) {
      const std::string path = folder_ / name;
      if (std::error_code ignored; !std::filesystem::exists(path, ignored)) continue;
      if (links_ != nullptr) links_->push_back({path});
      list.values = naming(path, [&] { return listed_nikon_angles(InputFile(path)); });
      list.source = path;
      if (list.values.size() >= layout.planes) break;
      refuse("has ", layout.planes, " views, but ", path, " has ", list.values.size(), " angles");
    }
    const double step = list.values.empty() ? keys_.number("AngularStep") : 0;
    list.values.resize(layout.planes);
    const double first = 180 - keys_.number("InitialAngle", 0) + list.values[0];
    for (std::size_t view = 0; view < layout.planes; ++view)
      list.values[view] = first - list.values[view] - step * static_cast<double>(view);
    return list;
  }

 private:
  /// Under the scan's stated name, or else under that of its file.
  std::string find_views(const std::string& stem) {
    const std::filesystem::path folder = folder_ / keys_.text("InputFolderName");
    const auto pattern_for = [&](const std::string& name) -> std::string {
      return folder / (name + keys_.text("InputSeparator", "_") + "%04d.tif");
    };
    for (const std::string& name : {keys_.text("Name"), stem}) {
      std::vector<std::string> members = series_members(pattern_for(name));
      if (members.empty()) continue;
      std::sort(members.begin(), members.end());
      for (std::size_t i = 0; links_ != nullptr && i < members.size(); ++i)
        links_->push_back({members[i]});
      name_ = name;
      return pattern_for(name);
    }
    refuse("has no projections: no file matches ", pattern_for(keys_.text("Name", stem)));
  }

  XtekKeys keys_;
  std::filesystem::path folder_;
  Links* links_;
  std::string name_;
  std::unique_ptr<Decoder> views_;
};

}  // namespace

bool is_xtekct(const std::string& path) {
  return is_among(extension_of(path), {".xtekct", ".xtekhelixct"});
}

NikonGeometry read_nikon_geometry(const std::string& path) {
  return naming(path, [&] {
    const XtekKeys keys{InputFile(path)};
    const double source = keys.positive("SrcToObject");
    const double panel = keys.positive("SrcToDetector");
    const double spacing = keys.positive("DetectorPixelSizeX");
    if (std::abs(keys.positive("DetectorPixelSizeY") / spacing - 1) > 1e-6) {
      refuse("has detectors of ", spacing, " by ", keys.number("DetectorPixelSizeY"),
             "; only square ones are supported");
    }
    const auto rows = static_cast<double>(keys.count("DetectorPixelsY"));
    const auto detectors = static_cast<double>(keys.count("DetectorPixelsX"));
    // Older files give the axis' shadow at the panel's top and bottom.
    const double top = keys.number("CentreOfRotationTop", 0);
    const double bottom = keys.number("CentreOfRotationBottom", 0);
    const double offset = keys.number("ObjectOffsetX", (top + bottom) / 2 * source / panel);
    const double degree = M_PI / 180;
    const double roll =
        keys.number("ObjectRoll", std::atan2(bottom - top, rows * spacing) / degree);
    NikonGeometry geometry{source, panel - source, spacing, {}, {}, roll * degree};
    if (keys.number("DetectorOffsetX", 0) == 0)
      geometry.center = (detectors - 1) / 2 + offset * panel / source / spacing;
    if (keys.number("DetectorOffsetY", 0) == 0) geometry.center_row = (rows - 1) / 2;
    return geometry;
  });
}

std::unique_ptr<Decoder> open_xtekct(const InputFile& file) {
  return std::make_unique<XtekDecoder>(file);
}

}  // namespace mlbpgd::io
