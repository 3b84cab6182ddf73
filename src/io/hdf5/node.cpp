#include "io/hdf5/node.hpp"

#include <cstdlib>

namespace mlbpgd::io::hdf5 {
namespace {

namespace fs = std::filesystem;

constexpr int max_links = 32;

/// Room for the name of a raw file or of its folder: Linux's PATH_MAX.
constexpr std::size_t longest_path = 4096;

fs::path real_path(const fs::path& path) {
  std::error_code error;
  const fs::path real = fs::canonical(path, error);
  return error ? path : real;
}

/// By its real name, or libhdf5 would try the working folder before the file's own.
Handle open_root(const fs::path& path) {
  // Without caches it reads only the rows asked for; SliceReader asks for compressed chunks whole.
  const Handle access(H5Pcreate(H5P_FILE_ACCESS));
  checked(H5Pset_cache(access, 0, 0, 0, 0));
  checked(H5Pset_sieve_buf_size(access, 0));
  const Handle file(H5Fopen(real_path(path).c_str(), H5F_ACC_RDONLY, access));
  return Handle(H5Gopen2(file, "/", H5P_DEFAULT));
}

/// In libhdf5's order, since it opens the sources of a virtual dataset again by itself.
std::vector<fs::path> places_of(const fs::path& named, const fs::path& holder,
                                const char* prefix_variable) {
  std::vector<fs::path> places;
  if (named.is_absolute()) places.push_back(named);
  const fs::path relative = named.is_absolute() ? named.filename() : named;
  if (const char* prefixes = std::getenv(prefix_variable)) {
    for (const std::string_view prefix : split(prefixes, ':')) {
      if (!prefix.empty()) places.push_back(prefix / relative);
    }
  }
  places.push_back(holder.parent_path() / relative);
  places.push_back(real_path(holder).parent_path() / relative);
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

std::vector<RawPart> raw_parts(hid_t dataset) {
  const Handle creation(H5Dget_create_plist(dataset));
  std::vector<RawPart> parts;
  for (int i = 0; i < checked(H5Pget_external_count(creation)); ++i) {
    std::array<char, longest_path> folder{};
    std::array<char, longest_path> name{};
    off_t offset = 0;
    hsize_t bytes = 0;
    checked(
        H5Pget_efile_prefix(Handle(H5Dget_access_plist(dataset)), folder.data(), folder.size()));
    checked(H5Pget_external(creation, static_cast<unsigned>(i), name.size() - 1, name.data(),
                            &offset, &bytes));
    parts.push_back(
        {name.data(), fs::path(folder.data()) / name.data(), static_cast<hsize_t>(offset), bytes});
  }
  return parts;
}

Node::Node(std::vector<fs::path> route, std::shared_ptr<Visit> visit)
    : object_(open_root(route.back())), route_(std::move(route)), visit_(std::move(visit)) {}

Node Node::root_of(const InputFile& file, Search search) {
  return {{fs::absolute(file.path())}, std::make_shared<Visit>(Visit{search, file.links(), {}})};
}

void Node::note_read() const {
  for (const fs::path& step : route_) note_read(step);
}

void Node::note_read(const fs::path& file) const {
  if (visit_->links != nullptr) visit_->links->push_back({file});
}

void Node::hand_over_warnings(std::vector<std::string>& warnings) const {
  for (std::string& text : std::exchange(visit_->warnings, {})) warnings.push_back(std::move(text));
}

void Node::warn_of_working_folder(const fs::path& found) const {
  visit_->warnings.push_back(
      concat(file().filename().string(), " names a file that is not beside it, so ", found.string(),
             " was taken from the working folder; make sure that it belongs to this scan"));
}

/// A dataset is told where its raw files and sources are, since libhdf5 opens those by itself.
Handle Node::open(const std::string& child) const {
  const fs::path folder = file().parent_path();
  const auto open_dataset = [&](const std::string& raw_folder) {
    const Handle access(H5Pcreate(H5P_DATASET_ACCESS));
    checked(H5Pset_efile_prefix(access, raw_folder.c_str()));
    if (std::error_code ignored; fs::is_symlink(file(), ignored))
      checked(H5Pset_virtual_prefix(access, folder.c_str()));
    return H5Dopen2(object_, child.c_str(), access);
  };
  // The same for every name of this file, as it must be while a dataset is open.
  const std::string own_folder = "${ORIGIN}";
  std::vector<std::string> raw_folders{own_folder, folder};
  if (visit_->search == Search::also_working_folder) raw_folders.push_back(fs::current_path());
  for (const std::string& raw_folder : raw_folders) {
    // This fails for a group, and for a dataset that is open already with another folder.
    const hid_t id = open_dataset(raw_folder);
    if (id < 0) continue;
    Handle dataset(id);
    const std::vector<RawPart> parts = raw_parts(dataset);
    if (std::error_code ignored; !parts.empty() && !fs::exists(parts[0].file, ignored)) continue;
    if (raw_folder != own_folder && raw_folder != folder && !parts.empty())
      warn_of_working_folder(parts[0].file);
    return dataset;
  }
  const hid_t id = open_dataset(own_folder);
  return Handle(id >= 0 ? id : H5Oopen(object_, child.c_str(), H5P_DEFAULT));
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
                      node.file().filename().string(), ')');
  return node;
}

Node Node::walk(const std::string& path, const std::string& link, int& links_left) const {
  Node node = *this;
  if (starts_with(path, "/")) node.object_ = Handle(H5Gopen2(object_, "/", H5P_DEFAULT));
  for (const std::string_view part : split(path, '/')) {
    if (part.empty() || part == ".") continue;
    if (!node.has(std::string(part))) {
      throw BrokenLink(concat(link, " links to ", path, ", which is not in ", file().string()));
    }
    node = node.follow(std::string(part), link, links_left);
  }
  return node;
}

Node Node::follow(const std::string& child, const std::string& link, int& links_left) const {
  H5L_info_t info{};
  checked(H5Lget_info(object_, child.c_str(), &info, H5P_DEFAULT));
  if (info.type == H5L_TYPE_HARD) {
    Node node = *this;
    node.object_ = open(child);
    return node;
  }
  if (--links_left < 0) throw BrokenLink(link + " is a loop of links");
  std::vector<char> value(info.u.val_size + 1);
  checked(H5Lget_val(object_, child.c_str(), value.data(), info.u.val_size, H5P_DEFAULT));
  if (info.type == H5L_TYPE_SOFT) return walk(value.data(), link, links_left);
  const char* file = nullptr;
  const char* path = nullptr;
  checked(H5Lunpack_elink_val(value.data(), info.u.val_size, nullptr, &file, &path));
  return linked_root(file, "HDF5_EXT_PREFIX", link).walk(path, link, links_left);
}

Node Node::linked_root(const std::string& name, const char* prefix_variable,
                       const std::string& link) const {
  std::vector<fs::path> places = places_of(name, file(), prefix_variable);
  const std::size_t sure_places = places.size();
  if (visit_->search == Search::also_working_folder)
    places.push_back(
        fs::absolute(fs::path(name).is_absolute() ? fs::path(name).filename() : fs::path(name)));
  for (std::size_t i = 0; i < places.size(); ++i) {
    if (std::error_code ignored; !fs::is_regular_file(places[i], ignored)) continue;
    if (i >= sure_places) warn_of_working_folder(places[i]);
    if (visit_->links != nullptr) visit_->links->push_back({places[i], false});
    std::vector<fs::path> route = route_;
    route.push_back(fs::absolute(places[i]));
    try {
      return {std::move(route), visit_};
    } catch (const std::runtime_error& error) {
      throw BrokenLink(concat(link, " links to ", places[i].string(), ", which ", error.what()));
    }
  }
  throw BrokenLink(concat(link, " links to the file ",
                          (file().parent_path() / name).lexically_normal().string(),
                          ", which is missing"));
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

std::string Node::unit() const {
  const std::string units = attribute("units");
  return units.empty() ? attribute("unit") : units;
}

std::string Node::text() const {
  if (!is_dataset()) return {};
  return one_string(Handle(H5Dget_type(object_)), Handle(H5Dget_space(object_)),
                    [&](hid_t type, void* text) {
                      return H5Dread(object_, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, text);
                    });
}

}  // namespace mlbpgd::io::hdf5
