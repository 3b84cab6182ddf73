#include "io/hdf5/node.hpp"

#include <cstdlib>
#include <memory>

namespace mlbpgd::io::hdf5 {
namespace {

namespace fs = std::filesystem;

constexpr int max_links = 32;

Handle open_root(const fs::path& path) {
  // Without caches it reads only the rows asked for; SliceReader asks for compressed chunks whole.
  const Handle access(H5Pcreate(H5P_FILE_ACCESS));
  checked(H5Pset_cache(access, 0, 0, 0, 0));
  checked(H5Pset_sieve_buf_size(access, 0));
  const Handle file(H5Fopen(path.c_str(), H5F_ACC_RDONLY, access));
  return Handle(H5Gopen2(file, "/", H5P_DEFAULT));
}

bool has_raw_files(hid_t object) {
  return H5Iget_type(object) == H5I_DATASET &&
         H5Pget_external_count(Handle(H5Dget_create_plist(object))) > 0;
}

Handle open_object(hid_t group, const std::string& child, Search search) {
  const hid_t id = H5Oopen(group, child.c_str(), H5P_DEFAULT);
  if (search != Search::beside_file) return Handle(id);
  if (id >= 0) {
    Handle object(id);
    if (!has_raw_files(object)) return object;
  }
  // Values in raw files are looked for beside this one too. While a dataset is open, libhdf5
  // refuses to open it with another prefix, which is why the first attempt may fail.
  const Handle access(H5Pcreate(H5P_DATASET_ACCESS));
  checked(H5Pset_efile_prefix(access, "${ORIGIN}"));
  return Handle(H5Dopen2(group, child.c_str(), access));
}

/// In libhdf5's order, since it opens the sources of a virtual dataset again by itself.
std::vector<fs::path> places_of(const fs::path& named, const fs::path& holder,
                                const char* prefix_variable, Search search) {
  std::vector<fs::path> places;
  if (named.is_absolute()) places.push_back(named);
  const fs::path relative = named.is_absolute() ? named.filename() : named;
  if (const char* prefixes = std::getenv(prefix_variable)) {
    for (const std::string_view prefix : split(prefixes, ':')) {
      if (!prefix.empty()) places.push_back(prefix / relative);
    }
  }
  places.push_back(holder.parent_path() / relative);
  if (search == Search::also_working_folder) places.push_back(relative);
  std::error_code error;
  const fs::path real = fs::canonical(holder, error);
  if (!error) places.push_back(real.parent_path() / relative);
  return places;
}

template <class Read>
std::string one_string(const Handle& type, const Handle& space, const Read& read) {
  constexpr std::size_t longest = 1U << 16U;
  if (H5Tget_class(type) != H5T_STRING || H5Sget_simple_extent_npoints(space) != 1 ||
      H5Tget_size(type) > longest) {
    return {};
  }
  if (checked(H5Tis_variable_str(type)) > 0) {
    char* text = nullptr;
    checked(read(type, static_cast<void*>(&text)));
    const std::unique_ptr<char, herr_t (*)(void*)> owner(text, H5free_memory);
    return std::string(trim(text == nullptr ? "" : text));
  }
  std::vector<char> text(H5Tget_size(type) + 1);
  checked(read(type, text.data()));
  return std::string(trim(text.data()));
}

}  // namespace

Node::Node(Handle object, fs::path file, Search search)
    : object_(std::move(object)), file_(std::move(file)), search_(search) {}

Node Node::root_of(const std::string& path, Search search) {
  const fs::path file = fs::absolute(path);
  return {open_root(file), file, search};
}

std::string Node::name_of(const std::string& child) const {
  return concat(name_ == "/" ? "" : name_, '/', child);
}

std::vector<std::string> Node::children() const {
  std::vector<std::string> names;
  const auto add = [](hid_t, const char* name, const H5L_info_t*, void* list) -> herr_t {
    static_cast<std::vector<std::string>*>(list)->emplace_back(name);
    return 0;
  };
  if (is_group()) checked(H5Literate(object_, H5_INDEX_NAME, H5_ITER_INC, nullptr, add, &names));
  return names;
}

bool Node::has(const std::string& child) const {
  return is_group() && !child.empty() && !contains(child, '/') &&
         checked(H5Lexists(object_, child.c_str(), H5P_DEFAULT)) > 0;
}

Node Node::at(const std::string& child) const {
  int links_left = max_links;
  Node node = walk(child, name_of(child), links_left);
  node.name_ = name_of(child);
  return node;
}

Node Node::source(const std::string& file, const std::string& path) const {
  int links_left = max_links;
  const Node holder = file == "." ? *this : linked_root(file, "HDF5_VDS_PREFIX", name_);
  Node node = holder.walk('/' + path, name_, links_left);
  node.name_ = concat(name_.substr(0, name_.find(" (")), " (", path, " in ",
                      node.file_.filename().string(), ')');
  return node;
}

Node Node::walk(const std::string& path, const std::string& link, int& links_left) const {
  Node node = *this;
  if (starts_with(path, "/")) node.object_ = Handle(H5Gopen2(object_, "/", H5P_DEFAULT));
  for (const std::string_view part : split(path, '/')) {
    if (part.empty() || part == ".") continue;
    if (!node.has(std::string(part))) {
      throw BrokenLink(concat(link, " links to ", path, ", which is not in ", file_.string()));
    }
    node = node.follow(std::string(part), link, links_left);
  }
  return node;
}

Node Node::follow(const std::string& child, const std::string& link, int& links_left) const {
  H5L_info_t info{};
  checked(H5Lget_info(object_, child.c_str(), &info, H5P_DEFAULT));
  if (info.type == H5L_TYPE_HARD) return {open_object(object_, child, search_), file_, search_};
  if (--links_left < 0) throw BrokenLink(link + " is a loop of links");
  std::vector<char> value(info.u.val_size + 1);
  checked(H5Lget_val(object_, child.c_str(), value.data(), info.u.val_size, H5P_DEFAULT));
  if (info.type == H5L_TYPE_SOFT) return walk(value.data(), link, links_left);
  const char* file = nullptr;
  const char* path = nullptr;
  checked(H5Lunpack_elink_val(value.data(), info.u.val_size, nullptr, &file, &path));
  return linked_root(file, "HDF5_EXT_PREFIX", link).walk(path, link, links_left);
}

Node Node::linked_root(const std::string& file, const char* prefix_variable,
                       const std::string& link) const {
  for (const fs::path& place : places_of(file, file_, prefix_variable, search_)) {
    std::error_code ignored;
    if (!fs::is_regular_file(place, ignored)) continue;
    try {
      return root_of(place, search_);
    } catch (const std::runtime_error& error) {
      throw BrokenLink(concat(link, " links to ", place.string(), ", which ", error.what()));
    }
  }
  throw BrokenLink(concat(link, " links to the file ",
                          (folder() / file).lexically_normal().string(), ", which is missing"));
}

Extents Node::shape() const {
  if (!is_dataset()) return {};
  std::array<hsize_t, H5S_MAX_RANK> extents{};
  const Handle space(H5Dget_space(object_));
  const int rank = checked(H5Sget_simple_extent_dims(space, extents.data(), nullptr));
  return {extents.begin(), extents.begin() + rank};
}

std::string Node::attribute(const std::string& name) const {
  if (checked(H5Aexists(object_, name.c_str())) == 0) return {};
  const Handle attribute(H5Aopen(object_, name.c_str(), H5P_DEFAULT));
  return one_string(Handle(H5Aget_type(attribute)), Handle(H5Aget_space(attribute)),
                    [&](hid_t type, void* text) { return H5Aread(attribute, type, text); });
}

std::string Node::text() const {
  if (!is_dataset()) return {};
  return one_string(Handle(H5Dget_type(object_)), Handle(H5Dget_space(object_)),
                    [&](hid_t type, void* text) {
                      return H5Dread(object_, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, text);
                    });
}

}  // namespace mlbpgd::io::hdf5
