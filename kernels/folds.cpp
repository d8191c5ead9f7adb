#include "kernels/folds.hpp"

#include <memory_resource>
#include <unordered_map>

namespace eegsweep::kernels {

std::vector<int> Folds::first_alike() const {
  const auto is_same_view = [](std::span<const int> a, std::span<const int> b) {
    return a.data() == b.data() && a.size() == b.size();
  };

  std::pmr::monotonic_buffer_resource memory;
  std::pmr::unordered_map<const int*, int> by_labels(&memory);
  std::vector<int> firsts(list.size());
  for (int p = 0; p < size(); ++p) {
    const FoldTrials& fold = list[p];
    const int first = by_labels.try_emplace(fold.labels.data(), p).first->second;
    const bool is_alike =
        is_same_view(fold.train, list[first].train) && is_same_view(fold.test, list[first].test);
    firsts[p] = is_alike ? first : p;
  }
  return firsts;
}

}  // namespace eegsweep::kernels
