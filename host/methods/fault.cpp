#include "host/methods/fault.hpp"

#include <map>
#include <mutex>
#include <string>

namespace eegsweep::host {

const Fault* fault_with(std::string_view status, std::string_view message) {
  static std::mutex mutex;
  static std::map<std::pair<std::string, std::string>, Fault> known;
  const std::scoped_lock lock(mutex);
  auto& [texts, fault] = *known.try_emplace({std::string(status), std::string(message)}).first;
  if (fault.status == nullptr) fault = {texts.first.c_str(), texts.second.c_str()};
  return &fault;
}

}  // namespace eegsweep::host
