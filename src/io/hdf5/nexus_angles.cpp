#include "io/hdf5/nexus_angles.hpp"

#include <algorithm>

#include "io/hdf5/dataset.hpp"

namespace mlbpgd::io::hdf5 {
namespace {

constexpr const char* standard_name = "rotation_angle";

/// By whole words, since "degC" is no angle.
bool is_angular_unit(const std::string& unit) {
  constexpr std::array<std::string_view, 7> known{"deg",    "degree",  "degrees", "rad",
                                                  "radian", "radians", "\u00b0"};
  return std::count(known.begin(), known.end(), lowercase(unit)) > 0;
}

bool is_angular_name(const std::string& name) {
  constexpr std::array<std::string_view, 4> words{"theta", "angle", "rot", "omega"};
  const std::string lower = lowercase(name);
  return std::any_of(words.begin(), words.end(), [&](auto word) { return contains(lower, word); });
}

/// Where a motor was told to go, not where it was.
bool is_demand(const std::string& name) {
  return ends_with(name, "_set") || ends_with(name, "_demand");
}

/// Roughly in degrees.
double sweep_of(const AngleList& list) {
  const auto [least, most] = std::minmax_element(list.values.begin(), list.values.end());
  return (*most - *least) * (starts_with(lowercase(list.unit), "rad") ? 57.3 : 1);
}

class AngleSearch {
 public:
  AngleSearch(const std::vector<std::size_t>& views, std::size_t frames)
      : views_(views), frames_(frames) {}

  /// Refuses a list that has neither an angle for each frame nor one for each view.
  AngleList read(const Node& list) const {
    if (!fits(list)) {
      refuse(list.name(), " has ", list.shape().empty() ? "1" : format_shape(list.shape()),
             " angles, but there are ", frames_, " frames, of which ", views_.size(),
             " are projections");
    }
    AngleList angles{read_list(list, "angles"), list.unit(), list.name()};
    if (angles.values.size() == frames_) {
      for (std::size_t i = 0; i < views_.size(); ++i) angles.values[i] = angles.values[views_[i]];
      angles.values.resize(views_.size());
    }
    return angles;
  }

  /// Keeps the list if it may be the rotation. `motor` is the name that says what it records.
  void consider(const Node& group, const std::string& child, const std::string& motor) {
    const bool named = is_angular_name(motor);
    try {
      const Node list = group.at(child);
      if (!list.is_dataset()) return;
      const std::string unit = list.unit();
      if (unit.empty() ? !named : !is_angular_unit(unit)) return;
      // A motor that stood still has one value.
      if (!fits(list) && (!named || list_length(list.shape()) <= 1)) return;
      AngleList angles = read(list);
      if (sweep_of(angles) != 0) found_.push_back(std::move(angles));
    } catch (const std::runtime_error& error) {
      if (named && fault_.empty()) fault_ = error.what();
    }
  }

  /// The list that turns furthest. Refuses if there is none, but there should have been one.
  AngleList best(std::vector<std::string>& warnings) {
    if (found_.empty() && !fault_.empty()) refuse(fault_);
    if (found_.empty()) return {};
    // A little more for a record than for a demand, since one motor may have both.
    const auto merit = [](const AngleList& list) {
      return sweep_of(list) * (is_demand(list.source) ? 1 : 1.1);
    };
    const AngleList& chosen =
        *std::max_element(found_.begin(), found_.end(),
                          [&](const auto& a, const auto& b) { return merit(a) < merit(b); });
    constexpr double least_likely_sweep = 20;
    if (!fault_.empty() && sweep_of(chosen) < least_likely_sweep) refuse(fault_);
    const auto rival = std::find_if(found_.begin(), found_.end(), [&](const AngleList& list) {
      const double share = sweep_of(list) / sweep_of(chosen);
      return share > 0.1 && share < 0.9;
    });
    if (rival != found_.end()) {
      warnings.push_back(concat("the angles are taken from ", chosen.source,
                                ", which turns further than ", rival->source));
    }
    return chosen;
  }

 private:
  bool fits(const Node& list) const {
    const std::size_t length = list_length(list.shape());
    return length == frames_ || length == views_.size();
  }

  const std::vector<std::size_t>& views_;
  std::size_t frames_;
  std::vector<AngleList> found_;
  /// Why the first list with a likely name could not be used.
  std::string fault_;
};

}  // namespace

AngleList find_angles(const Entry& entry, const std::vector<std::size_t>& views, std::size_t frames,
                      std::vector<std::string>& warnings) {
  AngleSearch search(views, frames);
  std::vector<Node> groups = entry.samples;
  groups.insert(groups.end(), entry.plots.begin(), entry.plots.end());
  for (const Node& group : groups) {
    if (!group.has(standard_name)) continue;
    const Node list = group.at(standard_name);
    // Outside NXtomo, a single value is only where the stage stood at the start.
    if (entry.is_nxtomo || list_length(list.shape()) != 1) return search.read(list);
  }
  for (const Node& group : groups) {
    for (const std::string& child : group.children()) search.consider(group, child, child);
  }
  for (const Node& motor : entry.positioners) {
    const std::string name = motor.name().substr(motor.name().rfind('/') + 1);
    if (motor.has("value")) search.consider(motor, "value", name);
  }
  return search.best(warnings);
}

}  // namespace mlbpgd::io::hdf5
