#include "tests/emulator/ptx/compiled.hpp"

#include <cxxabi.h>

#include <fstream>
#include <memory>
#include <sstream>

namespace eegsweep::emulator::ptx {
namespace {

std::string demangled(const char* name) {
  const std::unique_ptr<char, void (*)(void*)> text(abi::__cxa_demangle(name, nullptr, nullptr, nullptr),
                                                    std::free);
  return text ? text.get() : name;
}

}  // namespace

std::string name_of(const std::type_info& type) { return demangled(type.name()); }

const std::map<std::string, Kernel>& compiled_kernels() {
  static const auto once = [] {
    std::ostringstream text;
    text << std::ifstream(EEGSWEEP_PTX_FILE).rdbuf();
    std::map<std::string, Kernel> by_type;
    for (auto& [symbol, kernel] : parse(text.str())) {
      const std::string signature = demangled(symbol.c_str());
      const std::size_t first = signature.rfind('(') + 1;
      by_type[signature.substr(first, signature.size() - 1 - first)] = std::move(kernel);
    }
    return by_type;
  }();
  return once;
}

}  // namespace eegsweep::emulator::ptx
