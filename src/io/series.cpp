#include "io/series.hpp"

#include <fnmatch.h>

#include <algorithm>
#include <filesystem>
#include <functional>
#include <optional>

#include "io/formats.hpp"
#include "io/refusal.hpp"
#include "io/text.hpp"

namespace mlbpgd::io {
namespace {

namespace fs = std::filesystem;

/// What stands before and after the %d or %04d of a name.
struct Numbered {
  std::string before;
  std::string after;

  bool matches(std::string_view name) const {
    if (!starts_with(name, before)) return false;
    name.remove_prefix(before.size());
    return ends_with(name, after) && parse_count(name.substr(0, name.size() - after.size()));
  }
};

std::optional<Numbered> numbered_pattern(const std::string& name) {
  const std::size_t percent = name.rfind('%');
  const std::size_t letter = percent == npos ? npos : name.find_first_not_of(digits, percent + 1);
  if (letter == npos || name[letter] != 'd') return std::nullopt;
  return Numbered{name.substr(0, percent), name.substr(letter + 1)};
}

/// A file name taken apart into its numbers and the text around them.
struct Member {
  explicit Member(const std::string& file) : path(file), name(fs::path(file).filename()) {
    for (std::size_t at = 0; at < name.size();) {
      const std::size_t end = std::min(name.find_first_not_of(digits, at), name.size());
      if (end > at) numbers.push_back(parse_count(name.substr(at, end - at)).value_or(SIZE_MAX));
      skeleton += end > at ? '/' : name[at];
      at = std::max(end, at + 1);
    }
  }

  std::string path;
  std::string name;
  std::string skeleton;
  std::vector<std::size_t> numbers;
};

/// Puts the files in order. Names that differ in two numbers, such as channel and plane, are
/// refused: stacking them would take channels for depth.
void sort_by_number(std::vector<Member>& members, std::vector<std::string>& warnings) {
  std::sort(members.begin(), members.end(), [](const Member& a, const Member& b) {
    return a.numbers != b.numbers ? a.numbers < b.numbers : a.name < b.name;
  });
  std::size_t counter = npos;
  std::vector<std::size_t> steps;
  for (std::size_t i = 1; i < members.size(); ++i) {
    const Member& a = members[i - 1];
    const Member& b = members[i];
    bool in_series = a.skeleton == b.skeleton && a.numbers != b.numbers;
    for (std::size_t k = 0; in_series && k < a.numbers.size(); ++k) {
      if (a.numbers[k] == b.numbers[k]) continue;
      if (counter == npos) counter = k;
      in_series = k == counter;
    }
    if (!in_series) {
      refuse("is not one numbered series: ", a.name, " and ", b.name,
             " differ in more than its number; choose the files with a pattern, such as"
             " 'plane_*.tif'");
    }
    steps.push_back(b.numbers[counter] - a.numbers[counter]);
  }
  const auto [least, most] = std::minmax_element(steps.begin(), steps.end());
  if (!steps.empty() && *least != *most) {
    warnings.push_back("the numbering has a gap after " + members[most - steps.begin()].name);
  }
}

/// A stack or a volume in MRC often lies beside its pictures, as a preview does beside MRC files.
void keep_commoner_kind(std::vector<std::string>& files) {
  const auto mrc_files = std::partition(files.begin(), files.end(), std::not_fn(has_mrc_extension));
  if (files.end() - mrc_files > mrc_files - files.begin()) {
    files.erase(files.begin(), mrc_files);
  } else {
    files.erase(mrc_files, files.end());
  }
}

/// True if the members are the channels of one image: each has one, and no two the same.
bool join_optics(const std::vector<StatedOptics>& members, Metadata& metadata,
                 std::vector<std::string>& warnings) {
  const StatedOptics& first = members[0];
  std::vector<StatedOptics::Channel> distinct;
  bool same_objective = true;
  bool same_channels = true;
  for (const StatedOptics& member : members) {
    same_objective = same_objective && member.numerical_aperture == first.numerical_aperture &&
                     member.immersion_index == first.immersion_index;
    same_channels = same_channels && member.channels == first.channels;
    if (member.channels.size() == 1 &&
        std::count(distinct.begin(), distinct.end(), member.channels[0]) == 0)
      distinct.push_back(member.channels[0]);
  }
  const bool are_channels = !same_channels && distinct.size() == members.size();
  if (are_channels) metadata.optics.channels = distinct;
  if (!same_objective || !(same_channels || are_channels))
    warnings.emplace_back("its files state different optics; those of the first are taken for all");
  return are_channels;
}

class SeriesDecoder : public Decoder {
 public:
  explicit SeriesDecoder(const std::string& path) {
    for (const std::string& file : series_members(path)) members_.emplace_back(file);
    if (members_.empty()) refuse("matches no image file");
    std::vector<std::string> warnings;
    sort_by_number(members_, warnings);

    const auto first = open_file(members_[0].path);
    header = first->header;
    member_shape_ = header.shape;
    member_planes_ = first->layout.planes;
    reads_runs = first->reads_runs;
    std::vector<StatedOptics> optics{header.metadata.optics};
    for (std::size_t i = 1; i < members_.size(); ++i) {
      const auto member = open_member(i);
      reads_runs = reads_runs && member->reads_runs;
      optics.push_back(member->header.metadata.optics);
    }

    std::string& axes = header.metadata.axes;
    if (!contains(axes, 'Y')) refuse("a series needs files with at least two axes");
    const bool has_depth = contains(axes, 'Z') || contains(axes, 'Q');
    const bool counts_channels = join_optics(optics, header.metadata, warnings);
    axes.insert(0, counts_channels ? "C" : has_depth && !contains(axes, 'T') ? "T" : "Q");
    header.shape.insert(header.shape.begin(), members_.size());
    header.metadata.ome_xml.clear();
    header.warnings.insert(header.warnings.end(), warnings.begin(), warnings.end());
    layout = layout_of(header);
    // Whole files are best: each costs an open and a header.
    layout.planes_together = member_planes_;
    layout.rows_together = layout.rows;
  }

  void read(const Block& block, const Destination& destination) override {
    for (std::size_t done = 0; done < block.planes;) {
      const std::size_t member = (block.first_plane + done) / member_planes_;
      const std::size_t first = (block.first_plane + done) % member_planes_;
      const std::size_t planes = std::min(member_planes_ - first, block.planes - done);
      naming(members_[member].path, [&] {
        open_member(member)->read({first, planes, block.first_row, block.rows},
                                  destination.from(done * block.rows * layout.row_length));
      });
      done += planes;
    }
  }

  void read_run(std::size_t first, std::size_t count, const Destination& destination) override {
    const std::size_t size = member_planes_ * layout.rows * layout.row_length;
    for (std::size_t done = 0; done < count;) {
      const std::size_t member = (first + done) / size;
      const std::size_t within = (first + done) % size;
      const std::size_t length = std::min(count - done, size - within);
      naming(members_[member].path, [&] {
        if (!open_ || open_index_ != member) open_ = open_member(member);
        open_index_ = member;
        if (!open_->reads_runs) refuse("has changed");
        open_->read_run(within, length, destination.from(done));
      });
      done += length;
    }
  }

 private:
  std::unique_ptr<Decoder> open_member(std::size_t index) const {
    auto member = open_file(members_[index].path);
    if (member->header.shape != member_shape_ || member->layout.planes != member_planes_) {
      refuse(members_[index].name, " is ", format_shape(member->header.shape), ", but ",
             members_[0].name, " is ", format_shape(member_shape_));
    }
    return member;
  }

  std::vector<Member> members_;
  Extents member_shape_;
  std::size_t member_planes_ = 1;
  /// The member of the last run, since a tile takes many from each.
  std::unique_ptr<Decoder> open_;
  std::size_t open_index_ = 0;
};

}  // namespace

bool is_series(const std::string& path) {
  std::error_code ignored;
  if (fs::exists(path, ignored)) return fs::is_directory(path, ignored);
  const std::string name = fs::path(path).filename();
  return contains(name, '*') || numbered_pattern(name);
}

std::vector<std::string> series_members(const std::string& path) {
  std::error_code error;
  const bool whole_folder = fs::is_directory(path, error);
  const fs::path folder = whole_folder ? fs::path(path) : fs::path(path).parent_path();
  const std::string pattern = fs::path(path).filename();
  const auto numbered = numbered_pattern(pattern);
  const auto matches = [&](const std::string& name) {
    if (whole_folder) return name[0] != '.' && has_image_extension(name);
    if (numbered) return numbered->matches(name);
    return fnmatch(pattern.c_str(), name.c_str(), FNM_PERIOD) == 0;
  };
  std::vector<std::string> members;
  for (const auto& entry : fs::directory_iterator(folder.empty() ? "." : folder, error)) {
    if (matches(entry.path().filename())) members.push_back(folder / entry.path().filename());
  }
  if (whole_folder) keep_commoner_kind(members);
  return members;
}

std::unique_ptr<Decoder> open_array(const std::string& path) {
  if (!is_series(path)) return open_file(path);
  return naming(path, [&] { return std::make_unique<SeriesDecoder>(path); });
}

}  // namespace mlbpgd::io
