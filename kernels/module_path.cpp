#include "kernels/module_path.hpp"

#include <dlfcn.h>
#include <link.h>

namespace eegsweep::kernels {

std::filesystem::path module_path(const char* file_name) {
  static const int anchor = 0;
  Dl_info info;
  link_map* object = nullptr;
  dladdr1(&anchor, &info, reinterpret_cast<void**>(&object), RTLD_DL_LINKMAP);
  // The program itself has no name there.
  const char* own = object != nullptr && object->l_name[0] != '\0' ? object->l_name : "/proc/self/exe";
  std::error_code ignored;
  const std::filesystem::path folder = std::filesystem::canonical(own, ignored).parent_path(),
                              nested = folder / "eegsweep" / file_name;
  return std::filesystem::exists(nested, ignored) ? nested : folder / file_name;
}

}  // namespace eegsweep::kernels
