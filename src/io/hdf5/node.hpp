// The groups and datasets of an HDF5 file. Links are followed here and not by libhdf5, which would
// look in the working folder, and would not say which file is missing.
#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "io/hdf5/handle.hpp"
#include "io/image.hpp"
#include "io/input_file.hpp"

namespace mlbpgd::io::hdf5 {

/// A link that leads nowhere. Beamline files have many that a scan can do without.
class BrokenLink : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Where a file that another names is looked for.
enum class Search { beside_file, also_working_folder };

/// So many bytes of a dataset that lie in a file of their own, from this offset on.
struct RawPart {
  /// As the dataset gives it.
  std::string name;
  std::filesystem::path file;
  hsize_t offset;
  hsize_t bytes;
};

/// In order, each with the file that libhdf5 will read.
std::vector<RawPart> raw_parts(hid_t dataset);

class Node {
 public:
  static Node root_of(const InputFile& file, Search search);

  /// The path by which it was reached, such as /entry/data.
  const std::string& name() const { return name_; }
  std::string name_of(const std::string& child) const;
  hid_t id() const { return object_; }
  bool is_group() const { return H5Iget_type(object_) == H5I_GROUP; }
  bool is_dataset() const { return H5Iget_type(object_) == H5I_DATASET; }

  /// In alphabetical order, broken links included.
  std::vector<std::string> children() const;
  bool has(const std::string& child) const;
  Node at(const std::string& child) const;
  /// The dataset that a virtual one takes values from. A `file` of "." is its own.
  Node source(const std::string& file, const std::string& path) const;

  /// Tells InputFile::links() that values come through the files on the way here, or from this one.
  void note_read() const;
  void note_read(const std::filesystem::path& file) const;
  /// Appends those that any node of this root has raised since the last call.
  void hand_over_warnings(std::vector<std::string>& warnings) const;

  /// Of a dataset; no axes for a group or a scalar.
  Extents shape() const;
  /// Trimmed; empty unless the attribute, or this dataset, is one string.
  std::string attribute(const std::string& name) const;
  std::string text() const;
  /// Its attribute "units", which some programs call "unit".
  std::string unit() const;

 private:
  struct Visit {
    Search search;
    Links* links;
    std::vector<std::string> warnings;
  };

  Node(std::vector<std::filesystem::path> route, std::shared_ptr<Visit> visit);

  const std::filesystem::path& file() const { return route_.back(); }
  Handle open(const std::string& child) const;
  void warn_of_working_folder(const std::filesystem::path& found) const;

  /// `link` is the name for messages, and `links_left` ends loops.
  Node walk(const std::string& path, const std::string& link, int& links_left) const;
  Node follow(const std::string& child, const std::string& link, int& links_left) const;
  Node linked_root(const std::string& name, const char* prefix_variable,
                   const std::string& link) const;

  Handle object_;
  /// The files whose links lead here, and last the one that holds it.
  std::vector<std::filesystem::path> route_;
  std::shared_ptr<Visit> visit_;
  std::string name_ = "/";
};

}  // namespace mlbpgd::io::hdf5
