#include "io/hdf5/nexus.hpp"

#include <algorithm>
#include <numeric>

#include "io/hdf5/dataset.hpp"
#include "io/hdf5/frame_selection.hpp"
#include "io/hdf5/nexus_angles.hpp"
#include "io/hdf5/nexus_entry.hpp"
#include "io/limits.hpp"

namespace mlbpgd::io::hdf5 {
namespace {

using Indices = std::vector<std::size_t>;
using Messages = std::vector<std::string>;

std::string joined(const Messages& messages) {
  constexpr std::size_t most = 4;
  std::string text;
  for (std::size_t i = 0; i < std::min(messages.size(), most); ++i) {
    text += (i == 0 ? "" : "; ") + messages[i];
  }
  return messages.size() > most ? concat(text, "; and ", messages.size() - most, " more") : text;
}

std::string signal_of(const Node& group) {
  const std::string signal = group.attribute("signal");
  return group.has(signal) ? signal : "data";
}

/// The groups that may hold the frames: those with an image_key before those without, and
/// detectors before the plots, which repeat them.
std::vector<Node> frame_holders(const Entry& entry) {
  for (const bool needs_key : {true, false}) {
    for (const auto* groups : {&entry.detectors, &entry.plots}) {
      std::vector<Node> holders;
      for (const Node& group : *groups) {
        if (group.has(signal_of(group)) && (!needs_key || group.has("image_key"))) {
          holders.push_back(group);
        }
      }
      if (!holders.empty()) return holders;
    }
  }
  return {};
}

struct Camera {
  Node group;
  Node frames;
  Extents shape;

  /// Beamlines record counters and sensors as detectors too, with frames of one row or column.
  bool takes_pictures() const { return shape[1] > 1 && shape[2] > 1; }
};

/// The detector with the largest frames. `faults` gains why each unusable one is so.
std::optional<Camera> choose_camera(const Entry& entry, Messages& faults, Messages& warnings) {
  std::vector<Camera> cameras;
  Messages broken_links;
  for (const Node& group : frame_holders(entry)) {
    try {
      const Node frames = group.at(signal_of(group));
      const Extents shape = frames.shape();
      if (shape.size() == 3) {
        cameras.push_back({group, frames, shape});
      } else {
        faults.push_back(concat(frames.name(), " has ", shape.size(), " axes; frames need 3"));
      }
    } catch (const BrokenLink& link) {
      broken_links.emplace_back(link.what());
    }
  }
  std::stable_sort(cameras.begin(), cameras.end(), [](const Camera& a, const Camera& b) {
    return a.shape[1] * a.shape[2] > b.shape[1] * b.shape[2];
  });
  if (!broken_links.empty() && (cameras.empty() || !cameras[0].takes_pictures())) {
    refuse(joined(broken_links));
  }
  if (cameras.empty()) return std::nullopt;
  const std::string chosen = "the frames are those of " + cameras[0].group.name();
  if (!broken_links.empty()) warnings.push_back(chosen + "; " + joined(broken_links));
  if (cameras.size() > 1 && cameras[1].takes_pictures()) {
    warnings.push_back(concat(chosen, ", not of ", cameras[1].group.name()));
  }
  return cameras[0];
}

std::optional<Node> find_key(const Entry& entry, const Node& camera) {
  std::vector<Node> groups{camera};
  groups.insert(groups.end(), entry.detectors.begin(), entry.detectors.end());
  groups.insert(groups.end(), entry.plots.begin(), entry.plots.end());
  for (const Node& group : groups) {
    // Only the first tells frames taken for alignment, as -1, from projections.
    for (const char* name : {"image_key_control", "image_key"}) {
      if (group.has(name)) return group.at(name);
    }
  }
  return std::nullopt;
}

struct FrameKinds {
  Indices views;
  Indices flats;
  Indices darks;
};

FrameKinds sort_frames(const Node& key, const Camera& camera) {
  if (list_length(key.shape()) != camera.shape[0]) {
    refuse(key.name(), " has ", key.shape().empty() ? "1" : format_shape(key.shape()),
           " keys, but ", camera.frames.name(), " has ", camera.shape[0], " frames");
  }
  const std::vector<double> keys = read_list(key, "keys");
  FrameKinds kinds;
  for (std::size_t frame = 0; frame < keys.size(); ++frame) {
    if (keys[frame] == 0) {
      kinds.views.push_back(frame);
    } else if (keys[frame] == 1) {
      kinds.flats.push_back(frame);
    } else if (keys[frame] == 2) {
      kinds.darks.push_back(frame);
    } else if (keys[frame] != 3 && keys[frame] != -1) {
      refuse(key.name(), " is ", keys[frame], " at frame ", frame,
             "; the keys are 0 projection, 1 flat, 2 dark and 3 invalid");
    }
  }
  if (kinds.views.empty()) refuse(key.name(), " marks no frame as a projection (0)");
  return kinds;
}

class NexusScan : public FrameSelection {
 public:
  NexusScan(Entry entry, const Camera& camera, const std::shared_ptr<Dataset>& stack,
            FrameKinds kinds)
      : FrameSelection(stack, kinds.views),
        entry_(std::move(entry)),
        dataset_(camera.frames),
        all_frames_(stack),
        kinds_(std::move(kinds)) {
    // Behind magnifying optics, the camera's own pixel is not the voxel.
    PixelSize& size = header.metadata.pixel_size;
    for (const Node& sample : entry_.samples) {
      if (!(size.x > 0)) size = read_pixel_size(sample, "x_pixel_size", "y_pixel_size");
    }
    size.in_sample = size.x > 0;
    if (!size.in_sample) size = read_pixel_size(camera.group, "x_pixel_size", "y_pixel_size");
  }

  std::optional<std::size_t> slice_axis() const override { return 1; }

  std::unique_ptr<Decoder> field(Field kind) override {
    const Indices& frames = kind == Field::flat ? kinds_.flats : kinds_.darks;
    if (frames.empty()) return nullptr;
    const auto is_complete = [&](std::size_t frame) { return all_frames_->is_complete(frame); };
    auto written =
        written_frames(all_frames_, frames, is_complete, dataset_, kind, header.warnings);
    if (!written) return nullptr;
    const Indices& views = kinds_.views;
    for (const std::size_t frame : written->frames()) {
      written->views_before.push_back(static_cast<std::size_t>(
          std::lower_bound(views.begin(), views.end(), frame) - views.begin()));
    }
    return written;
  }

  AngleList angles() override {
    return find_angles(entry_, kinds_.views, all_frames_->layout.planes, header.warnings);
  }

 private:
  Entry entry_;
  Node dataset_;
  std::shared_ptr<Dataset> all_frames_;
  FrameKinds kinds_;
};

std::unique_ptr<Decoder> open_entry(const Entry& entry, const Camera& camera, Messages warnings) {
  const auto stack = std::make_shared<Dataset>(camera.frames, Gaps::allowed);
  FrameKinds kinds;
  if (const std::optional<Node> key = find_key(entry, camera.group)) {
    kinds = sort_frames(*key, camera);
  } else {
    warnings.push_back(entry.name + " has no image_key, so all frames are taken for projections");
    check_fits_in_memory({camera.shape[0]}, 2 * sizeof(std::size_t));
    kinds.views.resize(camera.shape[0]);
    std::iota(kinds.views.begin(), kinds.views.end(), 0);
  }
  stack->require(kinds.views);
  Messages& all = stack->header.warnings;
  all.insert(all.end(), warnings.begin(), warnings.end());
  return std::make_unique<NexusScan>(entry, camera, stack, std::move(kinds));
}

}  // namespace

std::unique_ptr<Decoder> open_nexus(const Node& root) {
  Messages faults;
  const std::vector<Entry> entries = find_entries(root, faults);
  if (entries.empty() && faults.empty()) return nullptr;
  for (const Entry& entry : entries) {
    Messages warnings;
    const std::optional<Camera> camera = choose_camera(entry, faults, warnings);
    // What stands beside a faulty NXtomo entry is no substitute for it.
    if (!camera && entry.is_nxtomo) break;
    if (!camera) continue;
    const auto scans = std::count_if(entries.begin(), entries.end(), [&](const Entry& other) {
      return other.is_nxtomo == entry.is_nxtomo && !frame_holders(other).empty();
    });
    if (scans > 1) {
      warnings.push_back(concat("of its ", scans, " entries, only ", entry.name, " was read"));
    }
    return open_entry(entry, *camera, std::move(warnings));
  }
  refuse("holds no NeXus scan: ",
         faults.empty() ? "no NXdetector or NXdata group has data" : joined(faults));
}

}  // namespace mlbpgd::io::hdf5
