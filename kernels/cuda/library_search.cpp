#include "kernels/cuda/library_search.hpp"

#include <dlfcn.h>

#include <algorithm>
#include <cstdlib>
#include <set>
#include <sstream>
#include <vector>

namespace eegsweep::kernels {
namespace {

namespace fs = std::filesystem;
using Folders = std::vector<fs::path>;

/// The absolute folders of a variable such as PATH. The others would depend on the working folder.
Folders folders_in_variable(const char* variable) {
  const char* value = std::getenv(variable);
  std::istringstream list(value != nullptr ? value : "");
  Folders folders;
  for (std::string entry; std::getline(list, entry, ':');) {
    if (entry.starts_with('/')) folders.emplace_back(entry);
  }
  return folders;
}

/// The entries of a folder whose names start so, with the last in the alphabet first.
Folders entries_of(const fs::path& folder, std::string_view start = "") {
  Folders entries;
  std::error_code error;
  for (fs::directory_iterator entry(folder, error); !error && entry != fs::directory_iterator();
       entry.increment(error)) {
    if (entry->path().filename().string().starts_with(start)) entries.push_back(entry->path());
  }
  std::ranges::sort(entries, std::greater());
  return entries;
}

/// The folders that may hold NVIDIA's libraries, in the order of their search.
class SearchPath {
 public:
  /// Python's environment precedes the toolkits, so that PyTorch, if it is imported later, meets its own
  /// libraries.
  explicit SearchPath(const fs::path& library) {
    add_python_packages(library.parent_path().parent_path());
    for (const fs::path& packages : folders_in_variable("PYTHONPATH")) add_python_packages(packages);

    for (const char* variable : {"VIRTUAL_ENV", "CONDA_PREFIX", "CUDA_HOME", "CUDA_PATH", "CUDA_ROOT"}) {
      for (const fs::path& prefix : folders_in_variable(variable)) add_prefix(prefix);
    }
    for (const fs::path& programs : folders_in_variable("PATH"))
      add_prefix((programs / "..").lexically_normal());

    add_prefix("/usr/local/cuda");
    for (const fs::path& toolkit : entries_of("/usr/local", "cuda-")) add_prefix(toolkit);
    add_prefix("/opt/cuda");
    for (const fs::path& home : folders_in_variable("HOME")) add_prefix(home / ".local");
  }

  /// The files of that name, with the first choice first.
  std::vector<fs::path> find(const std::string& name) const {
    std::error_code ignored;
    std::vector<fs::path> files;
    for (const fs::path& folder : folders_) {
      if (fs::exists(folder / name, ignored)) files.push_back(folder / name);
    }
    return files;
  }

 private:
  /// CUDA 13's packages share nvidia/cu13/lib, and CUDA 12's have a folder each, such as nvidia/cublas/lib.
  void add_python_packages(const fs::path& packages) {
    for (const fs::path& package : entries_of(packages / "nvidia")) folders_.push_back(package / "lib");
  }

  /// A toolkit, or an environment of conda or Python.
  void add_prefix(const fs::path& prefix) {
    for (const char* libraries : {"lib64", "lib"}) {
      for (const fs::path& python : entries_of(prefix / libraries, "python3")) {
        add_python_packages(python / "site-packages");
        add_python_packages(python / "dist-packages");
      }
      folders_.push_back(prefix / libraries);
    }
    for (const fs::path& target : entries_of(prefix / "targets")) folders_.push_back(target / "lib");
  }

  Folders folders_;
};

bool is_nvidia_library(const std::string& name) {
  return name.starts_with("libcu") || name.starts_with("libnv");
}

/// `sought` holds the names that were looked for already, so that the search ends.
OpenedLibrary open_after_its_needs(const fs::path& library, const SearchPath& search,
                                   std::set<std::string>& sought) {
  while (true) {
    if (void* handle = dlopen(library.c_str(), RTLD_NOW | RTLD_LOCAL)) return {handle, ""};

    // In every language, the loader's message starts with the name of the library that it lacks. Once that is
    // loaded, from whatever folder, the loader knows it by its name.
    const std::string error = dlerror();
    const std::string lacking = error.substr(0, error.find(": "));
    if (!is_nvidia_library(lacking) || !sought.insert(lacking).second) return {nullptr, error};

    OpenedLibrary need{
        nullptr, error +
                     ". It is in no CUDA toolkit, conda environment or nvidia package of pip that could "
                     "be found; install one, and add its library folder to LD_LIBRARY_PATH if need be"};
    for (const fs::path& candidate : search.find(lacking)) {
      need = open_after_its_needs(candidate, search, sought);
      if (need.handle != nullptr) break;
    }
    if (need.handle == nullptr) return need;
  }
}

}  // namespace

OpenedLibrary open_with_nvidia_libraries(const fs::path& library) {
  std::set<std::string> sought;
  return open_after_its_needs(library, SearchPath(fs::absolute(library)), sought);
}

}  // namespace eegsweep::kernels
