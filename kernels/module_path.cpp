#include "kernels/module_path.hpp"

#include <dlfcn.h>
#include <link.h>

#include <algorithm>
#include <span>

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

std::string own_build_id() {
  const auto add_own_notes = [](dl_phdr_info* object, std::size_t, void* notes) {
    const std::span headers(object->dlpi_phdr, object->dlpi_phnum);
    const auto own = reinterpret_cast<std::uintptr_t>(&own_build_id) - object->dlpi_addr;
    if (std::ranges::none_of(headers,
                             [&](const auto& header) { return own - header.p_vaddr < header.p_memsz; }))
      return 0;
    for (const auto& header : headers) {
      // NOLINTNEXTLINE(performance-no-int-to-ptr): the loader gives addresses as integers.
      const auto* bytes = reinterpret_cast<const char*>(object->dlpi_addr + header.p_vaddr);
      if (header.p_type == PT_NOTE) static_cast<std::string*>(notes)->append(bytes, header.p_memsz);
    }
    return 1;
  };
  std::string notes;
  dl_iterate_phdr(add_own_notes, &notes);
  return notes;
}

}  // namespace eegsweep::kernels
