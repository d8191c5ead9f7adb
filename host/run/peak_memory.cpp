#include "host/run/peak_memory.hpp"

#include <sys/resource.h>
#include <unistd.h>

#include <fstream>

namespace eegsweep::host {
namespace {

using kernels::Index;

Index resident_bytes() {
  Index all_pages = 0;
  Index resident_pages = 0;
  std::ifstream("/proc/self/statm") >> all_pages >> resident_pages;
  return resident_pages * sysconf(_SC_PAGESIZE);
}

}  // namespace

PeakMemory::PeakMemory() : resident_before_(resident_bytes()) {}

void PeakMemory::start_work(kernels::Backend& backend) {
  if (backend.capacity().device_bytes == 0) return;
  backend.take_peak_device_bytes();
  taken_by_start_ = std::max<Index>(0, resident_bytes() - resident_before_);
  // This sets the process's peak back to what it holds now; see proc(5).
  std::ofstream("/proc/self/clear_refs") << "5";
}

Index PeakMemory::bytes(kernels::Backend& backend) const {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return 1024 * usage.ru_maxrss - taken_by_start_ + backend.take_peak_device_bytes();
}

}  // namespace eegsweep::host
