#include "host/public/embedded.hpp"
#include "host/record/provenance.hpp"

namespace eegsweep {

Results run_sweep(const std::filesystem::path& sweep_file, const Options& options) {
  return host::run_embedded([&] { return host::read_sweep(sweep_file); }, options);
}

const char* version() { return host::version(); }

}  // namespace eegsweep
