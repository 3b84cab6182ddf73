#include "io/module.hpp"

#include <dlfcn.h>

#include <array>
#include <filesystem>

#include "io/refusal.hpp"
#include "io_config.hpp"

namespace mlbpgd::io {

Codec load_module(const std::string& name) {
  namespace fs = std::filesystem;
  const std::string file = "mlbpgd-" + name + ".so";
  std::error_code ignored;
  const fs::path here = fs::read_symlink("/proc/self/exe", ignored).parent_path();
  // From an installed program, from the build tree's src/cli and tests, and from anywhere.
  const std::array<fs::path, 4> folders{here / MLBPGD_MODULES_FROM_BINDIR, here / "../io",
                                        here / "../src/io", MLBPGD_MODULE_DIR};
  for (const fs::path& folder : folders) {
    if (!folder.is_absolute() || !fs::exists(folder / file, ignored)) continue;
    void* module = dlopen((folder / file).c_str(), RTLD_LAZY | RTLD_LOCAL);
    void* entry = module == nullptr ? nullptr : dlsym(module, "mlbpgd_codec");
    if (entry == nullptr) refuse("the module for its format cannot be loaded: ", dlerror());
    Codec codec;
    reinterpret_cast<decltype(&mlbpgd_codec)>(entry)(&codec);
    return codec;
  }
  refuse("its format needs ", file, ", which is missing from ",
         folders[0].lexically_normal().string());
}

}  // namespace mlbpgd::io
