// The groups and datasets of an HDF5 file. Links are followed here and not by libhdf5, which would
// look in the working folder, and would not say which file is missing.
#pragma once

#include <filesystem>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "io/hdf5/handle.hpp"
#include "io/image.hpp"

namespace mlbpgd::io::hdf5 {

/// A link that leads nowhere. Beamline files have many that a scan can do without.
class BrokenLink : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Where a file that another names is looked for.
enum class Search { beside_file, also_working_folder };

class Node {
 public:
  static Node root_of(const std::string& path, Search search);

  /// The path by which it was reached, such as /entry/data.
  const std::string& name() const { return name_; }
  std::string name_of(const std::string& child) const;
  /// The folder of the file that holds it.
  std::filesystem::path folder() const { return file_.parent_path(); }
  Search search() const { return search_; }
  hid_t id() const { return object_; }
  bool is_group() const { return H5Iget_type(object_) == H5I_GROUP; }
  bool is_dataset() const { return H5Iget_type(object_) == H5I_DATASET; }

  /// In alphabetical order, broken links included.
  std::vector<std::string> children() const;
  bool has(const std::string& child) const;
  Node at(const std::string& child) const;
  /// The dataset that a virtual one takes values from. A `file` of "." is its own.
  Node source(const std::string& file, const std::string& path) const;

  /// Of a dataset; no axes for a group or a scalar.
  Extents shape() const;
  /// Trimmed; empty unless the attribute, or this dataset, is one string.
  std::string attribute(const std::string& name) const;
  std::string text() const;

 private:
  Node(Handle object, std::filesystem::path file, Search search);

  /// `link` is the name for messages, and `links_left` ends loops.
  Node walk(const std::string& path, const std::string& link, int& links_left) const;
  Node follow(const std::string& child, const std::string& link, int& links_left) const;
  Node linked_root(const std::string& file, const char* prefix_variable,
                   const std::string& link) const;

  Handle object_;
  std::filesystem::path file_;
  Search search_;
  std::string name_ = "/";
};

}  // namespace mlbpgd::io::hdf5
